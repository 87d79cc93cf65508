/* Follows a record's first instruction to its slot, and loads the byte whose lowest bit says that the function is logged. */
#define CWRAP_READ_SLOT_ \
    "{movslq 2(%1), %0|movsxd %0, DWORD PTR [%1+2]}\n\t{movzbl 10(%1,%0), %k0|movzx %k0, BYTE PTR [%1+%0+10]}"
/* What must follow a record's marker for gcc to know the size of its code. */
#define CWRAP_RECORD_ROOM_ ""
