// Stacks that take turns on one system thread. Part of the emulator: no GPU code sees this.
#pragma once

#include <stdint.h>
#include <sys/mman.h>

#if defined(__x86_64__) && defined(__ELF__) && !defined(EMULATOR_UCONTEXT)
#define FIBERS_BY_HAND  // swapcontext makes a system call at every switch
#else
#include <ucontext.h>
#endif

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace fibers {

constexpr size_t STACK = 128 << 10;
constexpr size_t GUARD = 64 << 10;  // a whole number of pages everywhere

struct Fiber {
    char* stack;
#ifdef FIBERS_BY_HAND
    void* top;
#else
    ucontext_t context;
#endif
};

#ifdef FIBERS_BY_HAND
// Saves the registers that a callee must keep, and takes those of another stack.
extern "C" void fibers_swap(void** save, void* load);
asm(".pushsection .text\n.globl fibers_swap\n.hidden fibers_swap\nfibers_swap:\n"
    "pushq %rbp; pushq %rbx; pushq %r12; pushq %r13; pushq %r14; pushq %r15\n"
    "movq %rsp, (%rdi); movq %rsi, %rsp\n"
    "popq %r15; popq %r14; popq %r13; popq %r12; popq %rbx; popq %rbp\n"
    "ret\n.popsection");
#endif

static inline void transfer(Fiber& from, Fiber& to) {
#ifdef FIBERS_BY_HAND
    fibers_swap(&from.top, to.top);
#else
    swapcontext(&from.context, &to.context);
#endif
}

// Makes `fiber` enter `body`, which must not return, when it is first transferred to.
static bool prepare(Fiber& fiber, int number, void (*body)()) {
    if (!fiber.stack) {
        void* mapped =
            mmap(nullptr, GUARD + STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (mapped == MAP_FAILED) return false;
        mprotect(mapped, GUARD, PROT_NONE);
        fiber.stack = static_cast<char*>(mapped) + GUARD;
    }
#ifdef __SANITIZE_ADDRESS__
    __asan_unpoison_memory_region(fiber.stack, STACK);
#endif
    // Stacks that all ended at one offset in their pages would share a few cache lines.
    size_t size = STACK - number % 61 * 320;
#ifdef FIBERS_BY_HAND
    void** top = reinterpret_cast<void**>(fiber.stack + size);
    *--top = nullptr;  // where a call would have left its return address
    *--top = reinterpret_cast<void*>(body);
    for (int saved = 0; saved < 6; ++saved) *--top = nullptr;
    fiber.top = top;
#else
    getcontext(&fiber.context);
    fiber.context.uc_stack.ss_sp = fiber.stack;
    fiber.context.uc_stack.ss_size = size;
    makecontext(&fiber.context, body, 0);
#endif
    return true;
}

}  // namespace fibers
