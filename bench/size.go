package main

func measureSize(l *lab) {
	overPlain := func(w workload) series {
		return series{l.strippedSize(l.program(w, traced)) / l.strippedSize(l.program(w, plain))}
	}
	l.report.summarise("stripped binary size over plain, Duktape", overPlain(js))
	l.report.summarise("stripped json, size over plain", overPlain(jsonText))

	l.write("tiny.c", "int main(void) { return 0; }\n")
	added := func(flags string) float64 {
		l.run("gcc -O2 tiny.c -o tiny-plain " + flags)
		l.run("cwrap gcc -O2 tiny.c -o tiny-traced " + flags)
		return l.strippedSize("tiny-traced") - l.strippedSize("tiny-plain")
	}
	const measure = "bytes that the runtime adds to each executable and library"
	l.report.summarise(measure+": executable", series{added("")})
	l.report.summarise(measure+": library", series{added("-shared -fPIC")})
}

func (l *lab) strippedSize(program string) float64 {
	l.run("strip -o out.stripped " + program)
	return l.size("out.stripped")
}

// Both sources give each function a section of its own, and cwrap adds sections for each of those.
func measureManySections(l *lab) {
	const count = 20_000
	overPlain := func(command string) series {
		times := l.race(min(l.rounds, 3), command, "cwrap "+command)
		return times[1].over(times[0])
	}
	l.write("inline.cc", repeated(count, "inline int function_%d(int n) { return n + %[1]d; }\n")+
		"int (*functions[])(int) = {\n"+repeated(count, "function_%d,\n")+"};\n")
	l.report.summarise("compiling 20,000 inline functions, over plain gcc", overPlain("g++ -c inline.cc -o out.o"))
	l.write("sections.c", manyFunctions(count))
	l.report.summarise("the same for 20,000 functions with `-ffunction-sections`", overPlain("gcc -ffunction-sections -c sections.c -o out.o"))
}
