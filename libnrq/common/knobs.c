#include <stdlib.h>
#include <stdio.h>
float KNOBS[32]={200,100,0.5,12,6,2,2,1,1,0,1,10,1,0,5,0.05,3,12,0.85,0};
__attribute__((constructor)) static void knobs(void){char n[8];for(int i=0;i<32;i++){sprintf(n,"K%d",i);if(getenv(n))KNOBS[i]=atof(getenv(n));}}
