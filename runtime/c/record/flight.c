/* The flight recorder. Its chunks have one size, and their copies take turns in a ring of places in the file.
   A copy that a snapshot still needs is not written over. It is set aside until the follower has saved it, and the ring gets
   another place. So no thread waits, and no event is lost. */
#include "record/trace.h"

#define FEWEST_CHUNKS 16

struct place {
    uint64_t offset, events;
    uint32_t snapshots_before; /* these have none of its events */
};

struct set_aside {
    struct set_aside *next;
    struct place place;
    uint32_t last_snapshot; /* that needs it */
};

static struct {
    size_t chunk_size, budget, stored;
    struct place *ring;
    struct set_aside *needed, **end_of_needed, *spare; /* `needed` has the oldest first */
} flight;

void cwrap_flight_reset(void) {
    cwrap_release(flight.ring, flight.budget * sizeof *flight.ring);
    zero_bytes(&flight, sizeof flight);
    if (!cwrap_settings.last) return;
    size_t size = MAX(MIN(cwrap_settings.last / FEWEST_CHUNKS, STEADY_CHUNK) / TRACE_BLOCK, 1) * TRACE_BLOCK;
    flight.budget = MAX(MIN(cwrap_settings.last / size, 1 << 24), 2) - 1; /* one is being written */
    flight.ring = cwrap_allocate(flight.budget * sizeof *flight.ring);
    if (flight.ring) flight.chunk_size = size;
}

size_t cwrap_flight_chunk_size(void) { return flight.chunk_size; }

static void release_saved(uint32_t saved) {
    while (flight.needed && flight.needed->last_snapshot <= saved) {
        struct set_aside *released = flight.needed;
        flight.needed = released->next;
        cwrap_make_spare(released->place.offset);
        ADD(cwrap_trace.header->overwritten, released->place.events);
        released->next = flight.spare;
        flight.spare = released;
    }
}

/* The ring gets a spare place, or an empty one that is yet to be made. */
static void set_aside(struct place *place, uint32_t last_snapshot) {
    struct set_aside *entry = flight.spare ? flight.spare : cwrap_allocate(sizeof *entry);
    if (!entry) return;
    flight.spare = entry->next;
    uint64_t offset = entry->place.offset;
    *entry = (struct set_aside){.place = *place, .last_snapshot = last_snapshot};
    *(flight.needed ? flight.end_of_needed : &flight.needed) = entry;
    flight.end_of_needed = &entry->next;
    *place = (struct place){.offset = offset};
}

bool cwrap_flight_store(const struct lane *lane, uint64_t events) {
    struct place *place = &flight.ring[flight.stored++ % flight.budget];
    uint32_t saved = LOAD(catching()->snapshots_saved), granted = cwrap_snapshots_granted();
    release_saved(saved);
    if (place->offset && granted > MAX(saved, place->snapshots_before)) set_aside(place, granted);
    place->offset = cwrap_store_copy(&lane->chunk->chunk, flight.chunk_size, place->offset);
    if (!place->offset) return false;
    ADD(cwrap_trace.header->overwritten, place->events);
    place->events = events;
    place->snapshots_before = lane->snapshots_before;
    return true;
}
