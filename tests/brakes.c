/* Loaded with LD_PRELOAD, so that a test can meet a run half-way however fast the machine is. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static void pause_for(long milliseconds) {
    struct timespec left = {milliseconds / 1000, milliseconds % 1000 * 1000000};
    while (nanosleep(&left, &left) != 0) {}
}

static int is_laid_out, tile_writes;

int fsync(int file) {
    is_laid_out = 1;
    return syscall(SYS_fsync, file);
}

/* After a few tiles, or $GATE_WRITES parts of them, the run waits until the file $GATE exists. Checkpoints write
   single words, and go on. */
ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t at) {
    const char *gate = getenv("GATE"), *writes = getenv("GATE_WRITES");
    int held_write = writes ? atoi(writes) : 100;
    if (gate && count > 8 && (is_laid_out || getenv("GATE_RESUMES")) && ++tile_writes == held_write) {
        while (access(gate, F_OK) != 0) pause_for(5);
        /* Long enough that the run next asks whether to stop, and Python shows its progress. */
        const char *longer = getenv("GATE_MILLISECONDS");
        pause_for(longer ? atol(longer) : 600);
    }
    return syscall(SYS_pwrite64, file, bytes, count, at);
}

/* A solver reads the clock at every step. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    if (getenv("SLOW_STEPS")) pause_for(20);
    return syscall(SYS_clock_gettime, clock, time);
}
