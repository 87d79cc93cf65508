// C++ that gives the rewriter work: landing pads, cold parts, thunks and the several forms of a constructor.
extern "C" int printf(const char *, ...);

#define APART __attribute__((noipa))

static volatile long sink;

struct Guard {
    long id;
    explicit Guard(long id) : id(id) { sink = id; }
    ~Guard() { sink = sink + id; }
};

struct Base {
    Base() { sink = 1; }
    virtual ~Base() { sink = 2; }
    virtual long value(long x) { return x; }
};
struct Other {
    virtual ~Other() {}
    virtual long other(long x) = 0;
};
struct Middle : virtual Base {
    Middle() { sink = 3; }
    long value(long x) override { return x + 1; }
};
struct Leaf : Middle, Other {
    long other(long x) override { return value(x) * 2; }
};

APART static long may_throw(long x, long, long, long, long, long, long on_stack, long too) {
    Guard guard(x);
    if (x % 3 == 1) throw x;
    if (x % 3 == 2) throw "text";
    return x + on_stack + too;
}

template <int Depth> inline long layered(long x) {
    Guard guard(Depth);
    return layered<Depth - 1>(x) + may_throw(0, 0, 0, 0, 0, 0, x, Depth);
}
template <> inline long layered<0>(long x) { return may_throw(x, 1, 2, 3, 4, 5, 6, 7); }

APART static long catches(long x) {
    try {
        Guard guard(x);
        try {
            return layered<4>(x);
        } catch (long) {
            Guard inner(-x);
            if (x > 3) throw;
            return -1;
        }
    } catch (...) {
        return [&](auto scale) { return x * scale; }(2);
    }
}

APART static long through(Other *object) {
    long result = object->other(4);
    delete object;
    return result;
}

static Guard before_main(9);

int main() {
    Middle middle;
    long sum = through(new Leaf) + middle.value(1);
    for (long i = 0; i < 6; i++) sum += catches(i);
    printf("%ld\n", sum);
}
