/* References from inside the heap: members, the layouts of classes, and arrays. */
#ifndef TENURE_CPP_MEMBERS_HPP
#define TENURE_CPP_MEMBERS_HPP

#include "roots.hpp"

/** In the class `Owner`, declares a reference whose assignment is the write barrier:
 * `TN_MEMBER(Node, Node *, next);`. Initialising it in a constructor costs nothing. */
#define TN_MEMBER(Owner, V, name) TN_MEMBER_(Owner, V, name, 0)

/** The same for a weak one, which reads as zero bits once its object has died. */
#define TN_WEAK_MEMBER(Owner, V, name) TN_MEMBER_(Owner, V, name, TN_WEAK)

/** In a class, lists all its members, inherited ones too, so that `tn::make` can make it:
 * `TN_CLASS(Node, left, right);`. A base class that has members must be at its start. */
#define TN_CLASS(...)                                                                        \
    friend const tn_layout &tn_layout_for(::tn::detail::Type<TN_FIRST_(__VA_ARGS__, ~)>) {   \
        TN_ANY_OFFSETOF_(TN_EACH_(TN_CHECK_MEMBER_, TN_FIRST_(__VA_ARGS__, ~), __VA_ARGS__)  \
                             TN_CLASS_LAYOUT_(TN_FIRST_(__VA_ARGS__, ~)                      \
                                                  TN_EACH_(TN_WITH_KIND_, ~, __VA_ARGS__));) \
        return tn_class_layout_;                                                             \
    }                                                                                        \
    static_assert(true, "for the semicolon")

// clang-format off
/* GCC and Clang support it for any class without virtual bases. */
#define TN_ANY_OFFSETOF_(...) \
    _Pragma("GCC diagnostic push") \
    _Pragma("GCC diagnostic ignored \"-Winvalid-offsetof\"") \
    __VA_ARGS__ \
    _Pragma("GCC diagnostic pop")
// clang-format on
#define TN_MEMBER_(Owner, V, name, weak)                    \
    struct name##_place_ {                                  \
        static constexpr size_t offset() noexcept {         \
            TN_ANY_OFFSETOF_(return offsetof(Owner, name);) \
        }                                                   \
    };                                                      \
    ::tn::Member<V, name##_place_, weak> name
#define TN_CLASS_LAYOUT_(...) TN_STRUCT(tn_class_layout_, __VA_ARGS__)
#define TN_WITH_KIND_(unused, name) , TN_AS(decltype(name)::kind_, name)
#define TN_CHECK_MEMBER_(Class, name)                                        \
    static_assert(offsetof(Class, name) == decltype(name)::Place_::offset(), \
                  "the class that declares " #name " is not at the start of the object");

namespace tn {

namespace detail {
template <class T> struct Type {};
} // namespace detail

/** What TN_MEMBER and TN_WEAK_MEMBER declare. It exists only in an object from `tn::make`. */
template <class V, class Place, unsigned weak>
class Member : public detail::Readable<Member<V, Place, weak>, V> {
  public:
    using Place_ = Place;
    static constexpr unsigned kind_ = weak | (std::is_pointer_v<V> ? TN_POINTER : 0);

    Member() noexcept : value_() { detail::kind_for<V>(); }
    explicit Member(V value) noexcept : value_(value) {}
    /* So that `auto` cannot make one outside the heap. */
    explicit Member(const Member &other) noexcept : value_(other.get()) {}

    Member &operator=(V value) noexcept {
        uintptr_t header = tn_header_(object());
        if (header & TN_HEADER_WATCHED_)
            Thread::write_(object(), header, &value_, tn_bits_(&value));
        else
            value_ = value;
        return *this;
    }
    Member &operator=(const Member &other) noexcept {
        *this = other.get();
        return *this;
    }

    V get() const noexcept {
        if constexpr (weak != 0)
            return detail::from_bits<V>(tn_weak_read_(Thread::of(object()), &value_));
        return value_;
    }

  private:
    void *object() const noexcept {
        return reinterpret_cast<void *>(reinterpret_cast<uintptr_t>(this) - Place::offset());
    }

    V value_;
};

/** An array of references, from `tn::make_array`. */
template <class V> class Array {
  public:
    Array() = delete;
    Array(const Array &) = delete;

    size_t size() const noexcept { return tn_length(this); }
    const V *begin() const noexcept { return reinterpret_cast<const V *>(this); }
    const V *end() const noexcept { return begin() + size(); }
    V at(size_t index) const noexcept { return begin()[index]; }

    /** `array->set(t, index, value)` would read `array` before it makes the value, and so must not
     * be given one that may collect. `array->slot(index) = value` is right with any. */
    void set(tn_thread *t, size_t index, V value) noexcept {
        TN_WRITE_AT(t, reinterpret_cast<V *>(this), index, value);
    }

    struct Slot {
        Array *array;
        size_t index;
        void operator=(V value) const noexcept { array->set(Thread::of(array), index, value); }
        void operator=(const Slot &other) const noexcept { *this = other.array->at(other.index); }
    };
    Slot slot(size_t index) noexcept { return {this, index}; }

    static const tn_layout &layout() noexcept {
        struct Slots {
            V slots[1];
        };
        TN_LAYOUT(static, array, nullptr, TN_REFS_TAIL_AS(detail::kind_for<V>(), Slots, slots));
        return array;
    }
};

} // namespace tn

#endif
