/* Typed allocation. */
#ifndef TENURE_CPP_MAKE_HPP
#define TENURE_CPP_MAKE_HPP

#include "members.hpp"

namespace tn {

namespace detail {
/* An argument that stays where it is, which may be in an object that moves. */
template <class A> struct Referred {
    Referred(A &&argument) noexcept : address(__builtin_addressof(argument)) {}
    std::remove_reference_t<A> *address;
};

/* How an argument waits while the allocation collects. */
template <class A, class Plain = std::decay_t<A>> struct Held {
    static constexpr bool is_copied =
        std::is_scalar_v<Plain> ||
        (!std::is_reference_v<A> && std::is_trivially_copyable_v<Plain> &&
         std::is_move_constructible_v<Plain>);
    using Type = std::conditional_t<is_copied, Plain, Referred<A>>;
};
template <class A, class V, class Place, unsigned weak> struct Held<A, Member<V *, Place, weak>> {
    using Type = V *;
};
template <class A, class V, unsigned kind> struct Held<A, Local<V, kind>> {
    using Type = A &&;
};

template <class A> A &&release(A &&held) noexcept { return std::forward<A>(held); }
template <class A> A &&release(Referred<A> &&held) noexcept {
    return static_cast<A &&>(*held.address);
}

template <class A> constexpr bool is_referred = false;
template <class A> constexpr bool is_referred<Referred<A>> = true;

template <class A>
constexpr bool is_thread =
    std::is_convertible_v<A, tn_thread *> && !std::is_null_pointer_v<std::decay_t<A>>;

template <class T> constexpr bool moves = std::is_trivially_destructible_v<T> && alignof(T) <= 8;

template <class T> void *allocate_rooting(tn_thread *t) {
    const tn_layout *layout = &tn_layout_for(Type<T>());
    return moves<T> ? tn_new_slow(t, layout, 0) : tn_new_immobile(t, layout, 0, alignof(T));
}

template <class T, class First, class... Rest>
void *allocate_rooting(tn_thread *t, First &first, Rest &...rest) {
    if constexpr (is_referred<First>) {
        return allocate_rooting<T>(t, first.address, rest...);
    } else if constexpr (std::is_pointer_v<First> &&
                         !std::is_function_v<std::remove_pointer_t<First>>) {
        Local<std::remove_const_t<First>, TN_INNER> rooted(t, first);
        void *memory = allocate_rooting<T>(t, rest...);
        first = rooted;
        return memory;
    } else {
        return allocate_rooting<T>(t, rest...);
    }
}

/* A collection may look at the slots of a dead object, and the compiler may have dropped its zeros.
 */
template <class T> struct Unfinished {
    void *memory;
    ~Unfinished() {
        if (memory) __builtin_memset(memory, 0, sizeof(T));
    }
};

template <class T> void destroy(tn_thread *t, void *object, void *) noexcept {
    Thread attached(tn_heap_of(t));
    Local<T *> rooted(t, static_cast<T *>(object));
    rooted->~T();
}

template <class T, class... Args> T *construct(tn_thread *t, void *memory, Args &&...args) {
    Unfinished<T> unfinished{memory};
    T *object = ::new (memory) T(std::forward<Args>(args)...);
    if constexpr (!std::is_trivially_destructible_v<T>) {
        if (!tn_finalizer_set(t, object, destroy<T>, nullptr)) {
            object->~T();
            return out_of_memory();
        }
    }
    unfinished.memory = nullptr;
    return object;
}

template <class T, class... Args>
[[gnu::always_inline]] inline T *make_from(tn_thread *t, Args... args) {
    const size_t payload = (sizeof(T) + 7) & ~size_t{7};
    uintptr_t object = t->cursor + 8;
    if (!moves<T> ||
        TN_UNLIKELY_(object + payload > __atomic_load_n(&t->limit, __ATOMIC_RELAXED))) {
        object = reinterpret_cast<uintptr_t>(allocate_rooting<T>(t, args...));
        if (!object) return out_of_memory();
    } else {
        t->cursor = object + payload;
        tn_prefetch_(object, payload);
        reinterpret_cast<tn_word_ *>(object)[-1] =
            reinterpret_cast<uintptr_t>(&tn_layout_for(Type<T>()));
    }
    /* On the one path, where the compiler drops the zeros that the constructor overwrites. */
    void *memory = reinterpret_cast<void *>(object);
    __builtin_memset(memory, 0, payload);
    if constexpr ((is_thread<decltype(detail::release(std::declval<Args>()))> || ...)) {
        NoCollect scope(t);
        return construct<T>(t, memory, detail::release(std::forward<Args>(args))...);
    } else {
        return construct<T>(t, memory, detail::release(std::forward<Args>(args))...);
    }
}
} // namespace detail

/** Allocates a `T`, which has a TN_CLASS, and constructs it from `args`. May collect. Meanwhile it
 * roots the arguments that are pointers, and the objects that the others lie in. It does not look
 * inside an argument, and copies a scalar, so a tagged value must be passed as a Local or a member.
 * A constructor may allocate only if the thread is among its arguments, and then runs in a
 * no-collection scope.
 *
 * Objects move by `memcpy`. But one that has a destructor is immobile, and is destroyed by its
 * finalizer, in `tn_run_finalizers` or with the heap. */
template <class T, class... Args>
[[gnu::always_inline]] inline T *make(tn_thread *t, Args &&...args) {
    return detail::make_from<T, typename detail::Held<Args>::Type...>(t,
                                                                      std::forward<Args>(args)...);
}

/** Allocates an array of zero bits. May collect. */
template <class V> Array<V> *make_array(tn_thread *t, size_t count) {
    void *array = tn_bump_(t, &Array<V>::layout(), count, true, count * 8, true, true);
    return array ? static_cast<Array<V> *>(array) : detail::out_of_memory();
}

/** As `tn_resize`. */
template <class V> Array<V> *resize(tn_thread *t, Array<V> *array, size_t count) {
    void *resized = tn_resize(t, array, count);
    return resized ? static_cast<Array<V> *>(resized) : detail::out_of_memory();
}

} // namespace tn

#endif
