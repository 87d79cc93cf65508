/* The note for indirect branch tracking and shadow stacks. */
#include <cet.h>
