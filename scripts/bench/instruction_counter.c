/* A plugin for qemu-user 7.2, which prints how many instructions a program ran in each of its functions. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Debian ships no header for these. */
typedef void Translated(uint64_t plugin, void *block);
typedef void Executed(unsigned processor, void *argument);
typedef void Exited(uint64_t plugin, void *argument);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t plugin, Translated *callback);
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, Executed *callback, int flags, void *argument);
void qemu_plugin_register_atexit_cb(uint64_t plugin, Exited *callback, void *argument);
size_t qemu_plugin_tb_n_insns(const void *block);
void *qemu_plugin_tb_get_insn(const void *block, size_t index);
const char *qemu_plugin_insn_symbol(const void *instruction);

__attribute__((visibility("default"))) int qemu_plugin_version = 1;

/* Of one straight run of instructions. */
typedef struct Tally {
    const char *function;
    uint64_t length, runs;
    struct Tally *next;
} Tally;

static Tally *tallies;

static void count_run(unsigned processor, void *tally) { (void)processor, ((Tally *)tally)->runs++; }

static void start_tally(uint64_t plugin, void *block) {
    (void)plugin;
    Tally *tally = malloc(sizeof *tally);
    if (!tally) abort();
    *tally =
        (Tally){qemu_plugin_insn_symbol(qemu_plugin_tb_get_insn(block, 0)), qemu_plugin_tb_n_insns(block), 0, tallies};
    qemu_plugin_register_vcpu_tb_exec_cb(block, count_run, 0, tallies = tally);
}

static void report(uint64_t plugin, void *argument) {
    (void)plugin, (void)argument;
    for (const Tally *tally = tallies; tally; tally = tally->next)
        fprintf(stderr, "ran %" PRIu64 " in %s\n", tally->length * tally->runs,
                tally->function ? tally->function : "?");
}

__attribute__((visibility("default"))) int qemu_plugin_install(uint64_t plugin, const void *info, int count,
                                                               char **arguments) {
    (void)info, (void)count, (void)arguments;
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, start_tally);
    qemu_plugin_register_atexit_cb(plugin, report, NULL);
    return 0;
}
