/* References from outside the heap: locals, handles and weak pointers. */
#ifndef TENURE_CPP_ROOTS_HPP
#define TENURE_CPP_ROOTS_HPP

#include "attachment.hpp"
#include <type_traits>

namespace tn {

namespace detail {
template <class V> constexpr unsigned kind_for() {
    static_assert(sizeof(V) == 8 && std::is_trivially_copyable_v<V>,
                  "a slot holds a pointer, such as Node *, or a tagged value of 8 bytes");
    return std::is_pointer_v<V> ? TN_POINTER : 0;
}

template <class V> V from_bits(uintptr_t bits) noexcept {
    V value;
    __builtin_memcpy(static_cast<void *>(&value), &bits, sizeof bits);
    return value;
}

/* What the heap's own slots have in a `V` beside its bits. */
template <class V> uintptr_t tag_for(const tn_thread *t) noexcept {
    return kind_for<V>()
               ? reinterpret_cast<uintptr_t>(tn_box(t, t)) ^ reinterpret_cast<uintptr_t>(t)
               : 0;
}
inline void *tagged(uintptr_t bits, uintptr_t tag) noexcept {
    return reinterpret_cast<void *>(bits ? bits | tag : 0);
}

/* Lets a class with `get` be read as a `V`. */
template <class Self, class V> struct Readable {
    operator V() const noexcept { return static_cast<const Self *>(this)->get(); }
    V operator->() const noexcept { return *this; }
};

/* GCC does not see that the destructor takes the address back. */
#pragma GCC diagnostic push
#if __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wdangling-pointer"
#endif
class Frame : Scoped {
  public:
    Frame(tn_thread *t, void *slot, unsigned kind) noexcept
        : t_(t), frame_{{nullptr, 1},
                        reinterpret_cast<uintptr_t>(slot) | uintptr_t{kind} << TN_KIND_SHIFT_} {
        tn_push_(t, &frame_.link);
    }
    ~Frame() { tn_pop_(t_, &frame_.link); }

  private:
    tn_thread *t_;
    struct {
        tn_frame link;
        uintptr_t address;
    } frame_;
};
#pragma GCC diagnostic pop
} // namespace detail

/** A rooted local variable: `tn::Local<Node *> list(t);`. With the kind TN_INNER, it may point into
 * an object. Pass it by reference, and return the plain pointer. */
template <class V, unsigned kind = detail::kind_for<V>()>
class Local : public detail::Readable<Local<V, kind>, V> {
  public:
    explicit Local(tn_thread *t, V value = V()) noexcept
        : value_(value), frame_(t, &value_, kind) {}
    Local(const Local &) = delete;
    static void *operator new(size_t) = delete;

    Local &operator=(V value) noexcept {
        value_ = value;
        return *this;
    }
    Local &operator=(const Local &other) noexcept {
        value_ = other.value_;
        return *this;
    }
    V get() const noexcept { return value_; }

  private:
    V value_;
    detail::Frame frame_;
};

/** A root that can be copied, moved and kept anywhere but in an object, and be destroyed on any
 * thread. */
template <class V> class Handle : public detail::Readable<Handle<V>, V> {
  public:
    Handle() noexcept = default;
    explicit Handle(tn_thread *t, V value = V())
        : heap_(tn_heap_of(t)), tag_(detail::tag_for<V>(t)) {
        handle_ = tn_handle_new(t, detail::tagged(tn_bits_(&value), tag_));
        if (!handle_) detail::out_of_memory();
    }
    Handle(const Handle &other) {
        if (!other.handle_) return;
        Thread t(other.heap_);
        if (t) *this = Handle(t, other.get());
    }
    Handle(Handle &&other) noexcept
        : heap_(other.heap_), handle_(std::exchange(other.handle_, nullptr)), tag_(other.tag_) {}
    Handle &operator=(Handle other) noexcept {
        std::swap(heap_, other.heap_);
        std::swap(handle_, other.handle_);
        std::swap(tag_, other.tag_);
        return *this;
    }
    /* If the thread cannot attach, the handle lasts as long as the heap. */
    ~Handle() {
        tn_thread *t = handle_ ? tn_attach(heap_) : nullptr;
        if (!t) return;
        tn_handle_free(t, handle_);
        tn_detach(t);
    }

    V get() const noexcept {
        return detail::from_bits<V>(
            handle_ ? reinterpret_cast<uintptr_t>(tn_handle_get(handle_)) & ~tag_ : 0);
    }
    void set(tn_thread *t, V value) {
        if (handle_)
            tn_handle_set(t, handle_, detail::tagged(tn_bits_(&value), tag_));
        else
            *this = Handle(t, value);
    }

  private:
    tn_heap *heap_ = nullptr;
    tn_handle *handle_ = nullptr;
    uintptr_t tag_ = 0;
};

/** As a Handle, but it does not keep its object alive. Making one may collect. */
template <class V> class Weak {
  public:
    Weak() noexcept = default;
    Weak(tn_thread *t, V value) {
        tn_weak *cell =
            tn_new_weak(t, detail::tagged(tn_bits_(&value), detail::tag_for<V>(t)), nullptr);
        cell_ = Handle<tn_weak *>(t, cell ? cell : detail::out_of_memory());
    }

    /** The object, or zero bits once it has died. */
    V get(tn_thread *t) const noexcept {
        void *key = cell_.get() ? tn_weak_key(t, cell_) : nullptr;
        return detail::from_bits<V>(reinterpret_cast<uintptr_t>(key) & ~detail::tag_for<V>(t));
    }

  private:
    Handle<tn_weak *> cell_;
};

} // namespace tn

#endif
