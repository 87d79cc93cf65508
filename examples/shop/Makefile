CXXFLAGS = -O2 -g -Wall -Wextra

# A project of your own would keep a copy of if-no-cwrap.h, which lets it build with plain g++ too.
CPPFLAGS = -I../../runtime/c/include

shop: shop.cc

clean:
	rm -f shop
