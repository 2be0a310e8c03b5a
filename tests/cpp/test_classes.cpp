/* The promises of <tenure.hpp>, in every mode and with two encodings of values. */
#include <tenure.hpp>

#include <atomic>
#include <cstring>
#include <string>
#include <thread>
#include <vector>

#include <csetjmp>
#include <cstdarg>
extern "C" {
#include <cmocka.h>
}

namespace {

tn_options options;

struct Node {
    TN_MEMBER(Node, Node *, left);
    TN_MEMBER(Node, Node *, right);
    long value;
    TN_CLASS(Node, left, right);

    explicit Node(long given, Node *first = nullptr, Node *second = nullptr)
        : left(first), right(second), value(given) {}
};

class Shape {
  public:
    virtual long size() const { return 0; }

  protected:
    TN_MEMBER(Shape, Node *, origin);
};

class Square : public Shape {
  public:
    Square(tn_thread *t, long side) {
        origin = tn::make<Node>(t, side);
        for (int i = 0; i < 300; i++) tn::make_array<Node *>(t, 100);
        seen = origin;
    }
    long size() const override { return origin->value * seen->value; }

  private:
    TN_WEAK_MEMBER(Square, Node *, seen);
    TN_CLASS(Square, origin, seen);
};

struct Named {
    static inline int destroyed;
    std::string name;
    TN_MEMBER(Named, Node *, node);
    TN_CLASS(Named, node);

    Named(std::string given, Node *held) : name(std::move(given)), node(held) {
        if (name.empty()) throw std::invalid_argument("no name");
    }
    ~Named() {
        node = nullptr;
        destroyed++;
    }
};

struct Holder {
    TN_MEMBER(Holder, void *, bytes);
    const tn_options &settings;
    TN_CLASS(Holder, bytes);

    Holder(void *given, const tn_options &kept) : bytes(given), settings(kept) {}
};

struct Boxed {
    TN_MEMBER(Boxed, uint64_t, value);
    TN_CLASS(Boxed, value);

    explicit Boxed(uint64_t given = 0) : value(given) {}
};

size_t count_survivors(tn_thread *t) {
    size_t count = 0;
    assert_true(tn_collect(t, TN_FULL));
    assert_true(
        tn_walk(t, [](void *, size_t, void *data) { ++*static_cast<size_t *>(data); }, &count));
    return count;
}

Node *make_tree(tn_thread *t, int depth) {
    if (!depth) return tn::make<Node>(t, 1);
    tn::Local<Node *> left(t, make_tree(t, depth - 1));
    Node *right = make_tree(t, depth - 1);
    return tn::make<Node>(t, left->value, left, right);
}

long sum(const Node *node) { return node ? node->value + sum(node->left) + sum(node->right) : 0; }

void members_and_locals_keep_their_objects(void **) {
    tn::Heap heap(options);
    tn::Thread t(heap);
    tn::Local<Node *> tree(t, make_tree(t, 9));
    tn_collect(t, TN_FULL);
    tree->left = make_tree(t, 9);
    tree->right = tn::make<Node>(t, tree->value, tree->right, tree->left->left);
    tree->left->left = tree->left->right;
    tn_collect(t, TN_MINOR);
    assert_int_equal(sum(tree), 1 + 1023 + 1 + 511 + 511);
    tn::Local<long *, TN_INNER> inner(t, &tn::make<Node>(t, 7)->value);
    tree = nullptr;
    assert_int_equal(count_survivors(t), 1);
    assert_int_equal(*inner, 7);
}

void a_member_may_hold_a_tagged_value(void **) {
    tn::Heap heap(options);
    tn::Thread t(heap);
    tn::Local<Boxed *> holder(t, tn::make<Boxed>(t));
    tn_collect(t, TN_FULL);
    holder->value = reinterpret_cast<uint64_t>(tn_box(t, tn::make<Node>(t, 5)));
    tn_collect(t, TN_MINOR);
    assert_int_equal(reinterpret_cast<Node *>(holder->value << 16 >> 16)->value, 5);
}

template <class Step> void repeat_through_collections(tn_thread *t, Step step) {
    for (uint64_t last = tn_get_stats(tn_heap_of(t)).pauses + 3;
         tn_get_stats(tn_heap_of(t)).pauses < last;)
        for (int i = 0; i < 100; i++) step();
}

void arguments_outlast_the_allocation(void **) {
    tn::Heap heap(options);
    tn::Thread t(heap);
    Node *node = tn::make<Node>(t, 1, tn::make<Node>(t, 2));
    repeat_through_collections(t, [&] { node = tn::make<Node>(t, *node); });
    assert_int_equal(sum(node), 3);

    Holder *holder = tn::make<Holder>(t, std::memcpy(tn_new_bytes(t, 5), "kept", 5), options);
    repeat_through_collections(t, [&] { holder = tn::make<Holder>(t, holder->bytes, options); });
    assert_string_equal(static_cast<char *>(holder->bytes.get()), "kept");
    assert_ptr_equal(&holder->settings, &options);

    tn::Local<uint64_t> value(t, reinterpret_cast<uint64_t>(tn_box(t, tn::make<Node>(t, 5))));
    Boxed *boxed = tn::make<Boxed>(t, value);
    value = 0;
    repeat_through_collections(t, [&] { boxed = tn::make<Boxed>(t, boxed->value); });
    assert_int_equal(reinterpret_cast<Node *>(boxed->value << 16 >> 16)->value, 5);
}

void a_constructor_with_the_thread_may_allocate(void **) {
    tn::Heap heap(options);
    tn::Thread t(heap);
    tn::Local<Shape *> shape(t, tn::make<Square>(t, t, 6));
    assert_int_equal(count_survivors(t), 2);
    assert_int_equal(shape->size(), 36);
}

void a_destructor_runs_once_and_its_object_stays_put(void **) {
    Named::destroyed = 0;
    {
        tn::Heap heap(options);
        tn::Thread t(heap);
        tn::Local<Named *> kept(t, tn::make<Named>(t, "short", tn::make<Node>(t, 1)));
        tn::make<Named>(t, std::string(100, 'x'), kept->node);
        tn_collect(t, TN_FULL);
        assert_int_equal(tn_run_finalizers(t), 1);
        assert_true(kept->name == "short" && kept->node->value == 1 && Named::destroyed == 1);
    }
    assert_int_equal(Named::destroyed, 2);
}

template <class Error, class Body> bool throws(Body body) {
    try {
        body();
    } catch (const Error &) {
        return true;
    }
    return false;
}

void an_exception_leaves_the_heap_sound(void **) {
    Named::destroyed = 0;
    tn::Heap heap(options);
    tn::Thread t(heap);
    assert_true(throws<std::invalid_argument>([&] {
        tn::Local<Node *> node(t, make_tree(t, 3));
        tn::NoCollect scope(t);
        tn::make<Named>(t, "", node);
    }));
    assert_true(throws<std::bad_alloc>([&] {
        tn::Local<tn::Array<Node *> *> chunk(t, tn::make_array<Node *>(t, 1));
        for (;;) chunk = tn::resize<Node *>(t, chunk, chunk->size() * 4);
    }));
    assert_true(throws<int>([&] {
        tn::Blocking blocking(t);
        throw 1;
    }));
    assert_int_equal(count_survivors(t) + tn_run_finalizers(t) + Named::destroyed, 0);
    tn_options wrong = options;
    wrong.settings = "nursery=much";
    assert_true(throws<std::invalid_argument>([&] { tn::Heap refused(wrong); }));
}

void arrays_hold_and_grow(void **) {
    tn::Heap heap(options);
    tn::Thread t(heap);
    tn::Local<tn::Array<Node *> *> nodes(t, tn::make_array<Node *>(t, 1));
    for (size_t i = 0; i < 1024; i++) {
        if (i == nodes->size()) nodes = tn::resize<Node *>(t, nodes, 2 * i);
        nodes->slot(i) = tn::make<Node>(t, i);
    }
    nodes->slot(0) = nodes->slot(1023);
    assert_int_equal(count_survivors(t), 1024);
    long total = 0;
    for (const Node *node : *nodes) total += node->value;
    assert_int_equal(total, 1023 * 513);
}

void handles_own_and_weak_pointers_do_not(void **) {
    tn::Heap heap(options);
    tn::Thread t(heap);
    std::vector<tn::Handle<Node *>> handles(1);
    handles[0].set(t, tn::make<Node>(t, 0));
    for (long i = 1; i < 100; i++) handles.emplace_back(t, tn::make<Node>(t, i));
    tn::Handle<Node *> copy = handles[42];
    tn::Weak<Node *> to_kept(t, copy), to_lost(t, handles[0]), to_nothing;
    assert_int_equal(count_survivors(t), 102);
    {
        tn::Blocking blocking(t);
        std::thread([&] { handles.clear(); }).join();
    }
    assert_int_equal(count_survivors(t), 3);
    assert_true(to_kept.get(t) == copy && copy->value == 42);
    assert_true(!to_lost.get(t) && !to_nothing.get(t));
}

void a_member_finds_its_own_heap_among_several(void **) {
    tn::Heap first(options), second(options);
    tn::Thread t(first);
    tn::Local<Node *> holder(t, tn::make<Node>(t, 1));
    tn_collect(t, TN_FULL);
    tn::Thread other(second);
    holder->left = tn::make<Node>(t, 2);
    tn_collect(t, TN_MINOR);
    assert_int_equal(sum(holder), 3);
}

void a_member_does_not_wait_for_other_heaps_or_threads(void **) {
    tn::Heap first(options), second(options);
    tn::Thread t(first), other(second);
    tn::Blocking blocking(other);
    tn::Local<Node *> holder(t, tn::make<Node>(t, 1));
    tn_collect(t, TN_FULL);
    tn::Local<Node *> node(t, tn::make<Node>(t, 2));
    std::atomic<int> stage{0};
    std::thread busy([&] {
        tn::Thread attached(first);
        for (stage = 1; stage != 2;) std::this_thread::yield();
    });
    while (stage != 1) std::this_thread::yield();
    holder->left = node;
    stage = 2;
    busy.join();
    tn_collect(t, TN_MINOR);
    assert_int_equal(sum(holder), 3);
}

} // namespace

int main() {
    const CMUnitTest tests[] = {
        cmocka_unit_test(members_and_locals_keep_their_objects),
        cmocka_unit_test(a_member_may_hold_a_tagged_value),
        cmocka_unit_test(arguments_outlast_the_allocation),
        cmocka_unit_test(a_constructor_with_the_thread_may_allocate),
        cmocka_unit_test(a_destructor_runs_once_and_its_object_stays_put),
        cmocka_unit_test(an_exception_leaves_the_heap_sound),
        cmocka_unit_test(arrays_hold_and_grow),
        cmocka_unit_test(handles_own_and_weak_pointers_do_not),
        cmocka_unit_test(a_member_finds_its_own_heap_among_several),
        cmocka_unit_test(a_member_does_not_wait_for_other_heaps_or_threads),
    };
    int failures = 0, round = 0;
    for (const char *choice : {"nursery=16K", "stress=50", "mode=marksweep", "mode=semispace",
                               "mode=refcount", "mode=onepass"}) {
        std::string settings = std::string("verify=on; heap_max=64M; ") + choice;
        options = tn_default_options();
        options.settings = settings.c_str();
        options.ignore_environment = true;
        if (round++ % 2) options.values = tn_nan_boxes(0xfffc000000000000, 0xfffc000000000000);
        failures += cmocka_run_group_tests_name(choice, tests, nullptr, nullptr);
    }
    return failures != 0;
}
