/* Asks the processor itself. __builtin_cpu_supports needs the compiler's runtime, and zig's always answers no. */
#ifndef NRQ_X86_H
#define NRQ_X86_H

#include <cpuid.h>
#include <stdbool.h>

static inline bool system_saves_ymm(void) {
    enum { XMM_AND_YMM = 6 };
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return false;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & XMM_AND_YMM) == XMM_AND_YMM;
}

/* The answer is kept, as a virtual machine takes microseconds over each cpuid. */
static inline bool has_avx2(void) {
    enum { UNKNOWN, NO, YES, WANTED = bit_AVX2 | bit_BMI | bit_BMI2 };
    static _Atomic int answer;
    if (answer == UNKNOWN) {
        unsigned a, b, c, d;
        answer = system_saves_ymm() && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & WANTED) == WANTED ? YES : NO;
    }
    return answer == YES;
}

#endif
