/* Linked before every other object, to mark where the records and the site table start. */
#include "bounds.h"
    BOUNDS cwrap_records_first, cwrap_sites_first
