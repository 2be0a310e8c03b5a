/* Heaps, threads and scopes that clean up after themselves. */
#ifndef TENURE_CPP_ATTACHMENT_HPP
#define TENURE_CPP_ATTACHMENT_HPP

#include "../../tenure.h"
#include <cstdio>
#include <cstdlib>
#include <new>
#include <stdexcept>
#include <utility>

namespace tn {

namespace detail {
[[gnu::cold]] inline std::nullptr_t out_of_memory() {
#ifdef __cpp_exceptions
    throw std::bad_alloc();
#else
    return nullptr;
#endif
}

/* For what must end in the order opposite to that in which it began. */
struct Scoped {
    Scoped() = default;
    Scoped(const Scoped &) = delete;
    Scoped &operator=(const Scoped &) = delete;
    static void *operator new(size_t) = delete;
    static void *operator new[](size_t) = delete;
};
} // namespace detail

/** Owns a heap. It must outlive its threads, handles and weak pointers. An invalid setting throws
 * std::invalid_argument. */
class Heap {
  public:
    explicit Heap(const tn_options &options = tn_default_options()) {
        tn_error error;
        heap_ = tn_heap_create(&options, &error);
#ifdef __cpp_exceptions
        if (!heap_ && error.code != TN_ERROR_MEMORY) throw std::invalid_argument(error.message);
#endif
        if (!heap_) detail::out_of_memory();
    }
    Heap(Heap &&other) noexcept : heap_(std::exchange(other.heap_, nullptr)) {}
    Heap &operator=(Heap other) noexcept {
        std::swap(heap_, other.heap_);
        return *this;
    }
    ~Heap() { tn_heap_destroy(heap_); }

    operator tn_heap *() const noexcept { return heap_; }

  private:
    tn_heap *heap_;
};

/** Attaches the calling thread until the end of the scope. A thread needs one to assign members.
 * They nest, also with `tn_attach` and for several heaps. */
class __attribute__((visibility("default"))) Thread : detail::Scoped {
  public:
    explicit Thread(tn_heap *heap) : t_(tn_attach(heap)), outer_(innermost_), outer_only_(only_) {
        if (!t_) detail::out_of_memory();
        innermost_ = this;
        only_ = !outer_ || only_ == t_ ? t_ : nullptr;
    }
    ~Thread() {
        innermost_ = outer_;
        only_ = outer_only_;
        if (t_) tn_detach(t_);
    }

    operator tn_thread *() const noexcept { return t_; }

    /** The calling thread's attachment to the heap that `object` is in. */
    static tn_thread *of(const void *object) noexcept {
        return TN_UNLIKELY_(!only_) ? search(object) : only_;
    }

    /* The barrier for a watched object. Nothing follows its calls, so the caller saves no
     * registers. */
    static void write_(void *object, uintptr_t header, void *slot, uintptr_t bits) noexcept {
        if (TN_UNLIKELY_(!only_))
            search_and_write(object, slot, bits);
        else
            tn_write_watched_(only_, object, header, slot, bits);
    }

  private:
    [[gnu::cold, gnu::noinline]] static void search_and_write(void *object, void *slot,
                                                              uintptr_t bits) noexcept {
        tn_write_slow(search(object), object, slot, bits);
    }

    [[gnu::cold, gnu::noinline]] static tn_thread *search(const void *object) noexcept {
        for (const Thread *each = innermost_; each; each = each->outer_)
            if (each->t_ && tn_can_access(each->t_, object)) return each->t_;
        (void)std::fprintf(
            stderr, "tenure: a member of %p was used on a thread with no tn::Thread for its heap\n",
            object);
        std::abort();
    }

    static inline thread_local const Thread *innermost_;
    static inline thread_local tn_thread *only_; /* null unless all of them are on one heap */
    tn_thread *t_;
    const Thread *outer_;
    tn_thread *outer_only_;
};

/** A blocking region, as from `tn_blocking_begin` to `tn_blocking_end`. */
class Blocking : detail::Scoped {
  public:
    explicit Blocking(tn_thread *t) : t_(t) { tn_blocking_begin(t); }
    ~Blocking() { tn_blocking_end(t_); }

  private:
    tn_thread *t_;
};

/** A scope in which no thread collects, as from `tn_no_collect_begin` to `tn_no_collect_end`. */
class NoCollect : detail::Scoped {
  public:
    explicit NoCollect(tn_thread *t) : t_(t) { tn_no_collect_begin(t); }
    ~NoCollect() { tn_no_collect_end(t_); }

  private:
    tn_thread *t_;
};

} // namespace tn

#endif
