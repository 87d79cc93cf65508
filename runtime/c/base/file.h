/* An output file that survives a program which closes every descriptor or changes folder. */
#ifndef CWRAP_FILE_H
#define CWRAP_FILE_H

#include "base/system.h"

struct identity {
    uint64_t device, inode, size;
    uint32_t mode; /* 0 if the descriptor is not open */
};

struct identity cwrap_identify(int descriptor);
bool cwrap_is_open_on(int descriptor, const struct identity *identity);

struct file {
    int descriptor; /* a high number, which leaves the program the numbers it would get without us */
    int standard;   /* 1 or 2 if the file is stdout or stderr, else 0 */
    int flags;
    bool claimed; /* a regular file on which this process holds a shared lock */
    struct identity identity;
    char path[PAGE];
};

/* Functions that return a long return a negative error number on failure. */
long cwrap_absolute_path(char absolute[PAGE], const char *path);
/* Opens file->path, and empties it unless `keep` is set or another process is writing it. */
long cwrap_file_open(struct file *file, int flags, int mode, bool keep);
/* Takes a copy of a descriptor that has file->path open for reading and writing. */
long cwrap_file_adopt(struct file *file, int descriptor);
long cwrap_file_share_standard(struct file *file, int standard);
/* The file's descriptor, opened again if the program has closed it. */
long cwrap_file_descriptor(struct file *file);
/* Tells other processes that this one writes the file. A forked child must do so again. */
void cwrap_file_claim(struct file *file);
/* Keeps other processes out until the next claim, unless one has claimed the file. */
bool cwrap_file_claim_alone(struct file *file);
void cwrap_file_close(struct file *file);
long cwrap_lock_byte(int descriptor, int byte, int type, bool wait);

/* A copy-on-write file system needs new space for each change, also of blocks that were reserved. */
struct disk {
    bool copies_on_write, may_copy_on_write; /* an overlay does not tell what is under it */
    uint64_t free_bytes;
};
struct disk cwrap_disk_of(int descriptor);

/* Signals must be blocked. Leaves in *size what was not written. */
long cwrap_write_all(int descriptor, const char *bytes, size_t *size);

#endif
