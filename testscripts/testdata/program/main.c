#include <stdio.h>

#include "work.h"

int main(void) {
    printf("result %d\n", work(40));
    return 0;
}
