// The part of CUDA C++ that the kernels use, for a host compiler.
//
// Blocks run one after another. Within a block, a thread runs until it ends or must wait, and a
// warp that is released runs on before any other. So threads drift as far apart as the barriers
// allow, and a missing barrier gives wrong numbers in at least one of the three orders.
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <type_traits>
#include <utility>

#include "fibers.h"

#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

// Grids are 1-D, so a use of .y or .z does not compile.
static struct { unsigned x; } threadIdx, blockIdx, blockDim, gridDim;
constexpr int warpSize = 32;

namespace emulator {

constexpr int MAX_THREADS = 256;
constexpr uint64_t POISON = 0x7FF7DEAD7FF7DEAD;  // NaN as a double, huge as an index
constexpr int BALLOT = -1;                       // in place of a lane to read from

enum Order { ASCENDING, DESCENDING, SHUFFLED };

struct Thread {
    fibers::Fiber* fiber;  // null until it starts
    uint64_t offered, received;
    unsigned mask;
    int source, line;
};

static Thread threads[MAX_THREADS];
static fibers::Fiber host, pool[MAX_THREADS], *idle[MAX_THREADS], *running;
static int prepared, idle_count;
static int ready[MAX_THREADS], ready_count;  // a stack
static unsigned warp_waiting[MAX_THREADS / warpSize];
static int block_waiting, block_line, block_votes, block_tally, finished;
static uint64_t blocks_begun, seed = 0x9E3779B97F4A7C15;
static int order;
static void (*body)(const char*);
static const char* words;
static char fault[200];

static unsigned draw(unsigned below) {
    seed ^= seed << 13, seed ^= seed >> 7, seed ^= seed << 17;
    return (seed >> 32) * below >> 32;
}

// Puts the threads pushed since `first`, which are in ascending order, in the order of the launch.
static void arrange(int first) {
    int* part = ready + first;
    int count = ready_count - first;
    if (order == ASCENDING)
        for (int k = 0; k < count / 2; ++k) std::swap(part[k], part[count - 1 - k]);
    if (order == SHUFFLED)
        for (int k = count; k > 1; --k) std::swap(part[k - 1], part[draw(k)]);
}

static void release_block() {
    for (ready_count = 0; ready_count < int(blockDim.x); ++ready_count)
        ready[ready_count] = ready_count;
    arrange(0);
}

static void resume(fibers::Fiber* next) {
    fibers::Fiber* previous = running;
    running = next;
    if (next != previous) fibers::transfer(*previous, *next);
}

static void fail(const char* what, int line) {
    snprintf(fault, sizeof fault, "%s (line %d, block %u)", what, line, blockIdx.x);
    resume(&host);
}

static void serve();

// Gives the processor to the next ready thread, or back to the host if there is none.
static void yield() {
    if (!ready_count) return resume(&host);
    Thread& next = threads[threadIdx.x = ready[--ready_count]];
    if (!next.fiber) {
        if (!idle_count) {
            if (!fibers::prepare(pool[prepared], prepared, serve)) return fail("out of memory", 0);
            idle[idle_count++] = &pool[prepared++];
        }
        next.fiber = idle[--idle_count];
    }
    resume(next.fiber);
}

// A fiber that finishes a thread is the first to be reused, so threads that never wait all run
// on one stack with no switch.
static void serve() {
    for (;;) {
        body(words);
        threads[threadIdx.x].fiber = nullptr;
        ++finished;
        idle[idle_count++] = running;
        yield();
    }
}

// Returns how many threads voted.
static int block_barrier(int line, bool vote) {
    if (block_waiting && line != block_line)
        fail("divergent barrier: threads wait at different __syncthreads", line);
    threads[threadIdx.x].line = block_line = line;
    block_votes += vote;
    if (++block_waiting == int(blockDim.x)) {
        block_tally = block_votes;
        block_waiting = block_votes = 0;
        release_block();
    }
    yield();
    return block_tally;
}

static void release_warp(int base, unsigned mask, int line) {
    Thread* lanes = threads + base;
    int first = ready_count;
    uint64_t ballot = 0;
    if (threads[threadIdx.x].source == BALLOT)
        for (int lane = 0; lane < warpSize; ++lane)
            if (mask >> lane & 1) ballot |= uint64_t(lanes[lane].offered != 0) << lane;
    for (int lane = 0; lane < warpSize; ++lane) {
        if (!(mask >> lane & 1)) continue;
        Thread& thread = lanes[lane];
        if (thread.line != line || thread.mask != mask)
            fail("divergent barrier: lanes wait at different warp operations", line);
        if (thread.source == BALLOT) thread.received = ballot;
        else thread.received = mask >> thread.source & 1 ? lanes[thread.source].offered : POISON;
        ready[ready_count++] = base + lane;
    }
    arrange(first);
}

// Waits for the lanes in `mask`, and returns what lane `source` offered.
static uint64_t exchange(int line, unsigned mask, uint64_t offered, int source) {
    int lane = threadIdx.x % warpSize, base = threadIdx.x - lane, present = blockDim.x - base;
    if (present < warpSize) mask &= (1u << present) - 1;
    if (!(mask >> lane & 1)) fail("a lane is missing from its own mask", line);
    Thread& self = threads[threadIdx.x];
    self.offered = offered, self.mask = mask, self.source = source, self.line = line;
    unsigned& waiting = warp_waiting[base / warpSize];
    waiting |= 1u << lane;
    if ((waiting & mask) == mask) {
        waiting &= ~mask;
        release_warp(base, mask, line);
    }
    yield();
    return self.received;
}

enum Shuffle { INDEX, UP, DOWN, XOR };

template <class T>
static T shuffle(int line, Shuffle kind, unsigned mask, T value, int by, int width = warpSize) {
    int lane = threadIdx.x % warpSize, first = lane & -width;
    int source = kind == INDEX  ? first + (by & (width - 1))
                 : kind == UP   ? (lane - by < first ? lane : lane - by)
                 : kind == DOWN ? lane + by
                                : lane ^ by;
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof value);
    bits = exchange(line, mask, bits, source < first + width ? source : lane);
    memcpy(&value, &bits, sizeof value);
    return value;
}

struct WarpBarrier {
    int line;
    void operator()(unsigned mask = ~0u) const { exchange(line, mask, 0, 0); }
};

static inline void poison(const volatile void* shared, size_t size) {
    char* bytes = static_cast<char*>(const_cast<void*>(shared));
    size_t whole = size / 8 * 8;
    for (size_t k = 0; k < whole; k += 8) memcpy(bytes + k, &POISON, 8);
    memcpy(bytes + whole, &POISON, size - whole);
}

static void run_block() {
    ++blocks_begun;
    finished = 0;
    release_block();
    yield();
    for (int k = 0; !*fault && finished < int(blockDim.x); ++k)
        if (threads[k].fiber)
            fail("divergent barrier: some threads never reach it", threads[k].line);
}

static unsigned common_divisor(unsigned a, unsigned b) { return b ? common_divisor(b, a % b) : a; }

// Returns null, or what went wrong.
static const char* launch(void (*call)(const char*), const char* given, int blocks, int size,
                          int wanted) {
    if (*fault) {  // the last launch left threads waiting
        memset(threads, 0, sizeof threads), memset(warp_waiting, 0, sizeof warp_waiting);
        *fault = prepared = idle_count = block_waiting = block_votes = 0;
    }
    body = call, words = given, order = wanted, running = &host;
    gridDim.x = blocks, blockDim.x = size;
    uint64_t first = 0, stride = 1;
    if (order == DESCENDING) first = stride = blocks - 1;
    if (order == SHUFFLED) {
        first = draw(blocks), stride = 1 + draw(blocks);
        while (common_divisor(stride, blocks) != 1) ++stride;
    }
    for (int k = 0; k < blocks && !*fault; ++k) {
        blockIdx.x = (first + k * stride) % blocks;
        run_block();
    }
    return *fault ? fault : nullptr;
}

template <class T>
static inline T unpack(const char* word) {
    std::conditional_t<std::is_integral_v<T>, long long, T> value;
    memcpy(&value, word, sizeof value);
    return T(value);
}

template <class... T, size_t... K>
static inline void call(void (*kernel)(T...), const char* given, std::index_sequence<K...>) {
    kernel(unpack<T>(given + 8 * K)...);
}

template <class... T>
static inline void call(void (*kernel)(T...), const char* given) {
    call(kernel, given, std::index_sequence_for<T...>());
}

}  // namespace emulator

#define EMULATOR_ENTRY(kernel)                                                        \
    extern "C" __attribute__((visibility("default"))) const char* launch_##kernel(    \
        const char* words, int blocks, int threads, int order) {                      \
        auto body = [](const char* given) { emulator::call(kernel, given); };         \
        return emulator::launch(body, words, blocks, threads, order);                 \
    }

// Follows each __shared__ declaration, so that no block sees what the one before it left.
#define EMULATOR_POISON(name)                                                         \
    static uint64_t name##_block;                                                     \
    if (name##_block != emulator::blocks_begun) {                                     \
        name##_block = emulator::blocks_begun;                                        \
        emulator::poison(&name, sizeof name);                                         \
    }

#define __syncthreads() void(emulator::block_barrier(__LINE__, false))
#define __syncthreads_count(vote) emulator::block_barrier(__LINE__, vote)
#define __syncthreads_or(vote) (emulator::block_barrier(__LINE__, vote) != 0)
#define __syncthreads_and(vote) (emulator::block_barrier(__LINE__, !(vote)) == 0)
#define __syncwarp(...) emulator::WarpBarrier{__LINE__}(__VA_ARGS__)
#define __shfl_sync(...) emulator::shuffle(__LINE__, emulator::INDEX, __VA_ARGS__)
#define __shfl_up_sync(...) emulator::shuffle(__LINE__, emulator::UP, __VA_ARGS__)
#define __shfl_down_sync(...) emulator::shuffle(__LINE__, emulator::DOWN, __VA_ARGS__)
#define __shfl_xor_sync(...) emulator::shuffle(__LINE__, emulator::XOR, __VA_ARGS__)
#define __ballot_sync(mask, vote) \
    unsigned(emulator::exchange(__LINE__, mask, bool(vote), emulator::BALLOT))
#define __any_sync(mask, vote) (__ballot_sync(mask, vote) != 0)
#define __all_sync(mask, vote) (__ballot_sync(mask, !(vote)) == 0)

static inline void __threadfence() {}
static inline void __threadfence_block() {}
static inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
static inline int __ffs(int bits) { return __builtin_ffs(bits); }

static inline double __longlong_as_double(long long bits) {
    return emulator::unpack<double>(reinterpret_cast<const char*>(&bits));
}

static inline long long __double_as_longlong(double value) {
    return emulator::unpack<long long>(reinterpret_cast<const char*>(&value));
}

static inline double min(double a, double b) { return fmin(a, b); }
static inline double max(double a, double b) { return fmax(a, b); }

// Atomics are for integers only: a floating-point sum would depend on the order of the threads.
#define EMULATOR_ATOMIC(T, name, result)            \
    static inline T name(T* address, T value) {     \
        T old = *address;                           \
        *address = result;                          \
        return old;                                 \
    }
#define EMULATOR_INTEGER(T)                                         \
    static inline T min(T a, T b) { return a < b ? a : b; }         \
    static inline T max(T a, T b) { return a > b ? a : b; }         \
    EMULATOR_ATOMIC(T, atomicAdd, old + value)                      \
    EMULATOR_ATOMIC(T, atomicMin, min(old, value))                  \
    EMULATOR_ATOMIC(T, atomicMax, max(old, value))                  \
    EMULATOR_ATOMIC(T, atomicOr, old | value)                       \
    EMULATOR_ATOMIC(T, atomicExch, value)                           \
    static inline T atomicCAS(T* address, T expected, T value) {    \
        return atomicExch(address, *address == expected ? value : *address); \
    }
EMULATOR_INTEGER(int)
EMULATOR_INTEGER(unsigned)
EMULATOR_INTEGER(long long)
EMULATOR_INTEGER(unsigned long long)
