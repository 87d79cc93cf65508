/* gaps.trace is `cwrap record /tmp/gaps`, from `cwrap gcc gaps.c -o /tmp/gaps`. */
__asm__(".pushsection .cwrap_notes; .string \"v1 no-hooks gaps.c main\", \"v1 no-macros unit.cc \"; .popsection");
int main(void) { return 0; }
