// Sells from a small stock. The CWRAP_ macros add values to the call tree, and evaluate nothing while it is off.
#include <cstdio>
#include <map>
#include <stdexcept>
#include <string>

#include "if-no-cwrap.h"

template <typename Amount>
Amount with_tax(Amount net) {
    return net + net / 5;
}

class Shop {
public:
    void stock(const std::string &name, int count, int cents) { shelves[name] = {count, cents}; }

    int sell(const std::string &name, int count) {
        CWRAP_PARAMS("%d x %s", count, name.c_str());
        int cents = with_tax(take(shelves.at(name), count));
        CWRAP_RESULT("%d cents", cents);
        return cents;
    }

private:
    struct Shelf {
        int count, cents;
    };

    static int take(Shelf &shelf, int count) {
        CWRAP_APPEND("%d in stock", shelf.count);
        if (count > shelf.count) throw std::runtime_error("sold out");
        shelf.count -= count;
        return count * shelf.cents;
    }

    std::map<std::string, Shelf> shelves;
};

int main() {
    Shop shop;
    shop.stock("tea", 3, 250);
    for (int customer = 1; customer <= 2; customer++) {
        try {
            std::printf("customer %d pays %d cents\n", customer, shop.sell("tea", 2));
        } catch (const std::runtime_error &error) {
            std::printf("customer %d: %s\n", customer, error.what());
        }
    }
}
