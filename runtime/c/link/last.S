/* Linked after every other object, to mark where the records and the site table end. */
#include "bounds.h"
    BOUNDS cwrap_records_last, cwrap_sites_last
