/* Follows a record's first word to its slot, and loads the byte whose lowest bit says that the function is logged. */
#define CWRAP_READ_SLOT_ "ldrsw %0, [%1]\n\tadd %0, %0, %1\n\tldrb %w0, [%0, 4]"
/* A record's marker becomes two instructions. gcc counts one for each line, and sizes its branches by that. */
#define CWRAP_RECORD_ROOM_ "\n\t"
