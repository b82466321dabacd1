#include <stdlib.h>
#include <stdio.h>
float KNOBS[32]={250,140,0.2,16,6,2,2,1,1,0,1,16,1,0,5,0.05,3,12,0.85,0,0.04,0};
__attribute__((constructor)) static void knobs(void){char n[8];for(int i=0;i<32;i++){sprintf(n,"K%d",i);if(getenv(n))KNOBS[i]=atof(getenv(n));}}
