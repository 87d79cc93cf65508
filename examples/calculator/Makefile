CFLAGS = -O2 -g -Wall -Wextra

calculator: calculator.o scanner.o

calculator.o scanner.o: scanner.h

clean:
	rm -f calculator *.o
