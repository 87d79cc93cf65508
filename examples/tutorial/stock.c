/* Keeps count of the parts in a store. It has one bug, which docs/tutorial.md finds.
 * Usage: stock SLOTS < orders.txt */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_SLOTS = 1024 };
enum state { FREE, USED, DROPPED };

static struct {
    enum state state;
    char name[32];
    int count;
} table[MAX_SLOTS];
static int slots;

static int home_slot(const char *name) {
    unsigned hash = 5381;
    while (*name) hash = hash * 33 + (unsigned char)*name++;
    return hash % slots;
}

static int holds(int slot, const char *name) { return table[slot].state == USED && strcmp(table[slot].name, name) == 0; }

/* A part lies in its home slot or, if that was taken, in the next one that was not. */
static int find(const char *name) {
    int slot = home_slot(name);
    for (int tried = 0; tried < slots && table[slot].state != FREE; tried++, slot = (slot + 1) % slots)
        if (holds(slot, name)) return slot;
    return -1;
}

static int create(const char *name) {
    int slot = home_slot(name);
    for (int tried = 0; tried < slots; tried++, slot = (slot + 1) % slots) {
        if (table[slot].state == USED) continue;
        table[slot].state = USED;
        table[slot].count = 0;
        strcpy(table[slot].name, name);
        return slot;
    }
    fputs("stock: the table is full\n", stderr);
    exit(1);
}

static void receive(const char *name, int count) {
    int slot = find(name);
    if (slot < 0) slot = create(name);
    table[slot].count += count;
}

static void drop(const char *name) {
    int slot = find(name);
    if (slot >= 0) table[slot].state = FREE;
}

static void show(const char *name) {
    int slot = find(name);
    printf("%s: %d\n", name, slot < 0 ? 0 : table[slot].count);
}

int main(int argc, char **argv) {
    slots = argc == 2 ? atoi(argv[1]) : 0;
    if (slots < 1 || slots > MAX_SLOTS) {
        fputs("usage: stock SLOTS < orders.txt\n", stderr);
        return 2;
    }
    char line[80], name[32];
    int count;
    while (fgets(line, sizeof line, stdin)) {
        if (sscanf(line, "receive %31s %d", name, &count) == 2) receive(name, count);
        else if (sscanf(line, "drop %31s", name) == 1) drop(name);
        else if (sscanf(line, "show %31s", name) == 1) show(name);
    }
    return 0;
}
