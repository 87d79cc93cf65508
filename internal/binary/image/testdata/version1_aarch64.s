// An aarch64 module of layout version 1, without a runtime. Do not update it: cwrap must go on reading this.
	.macro	stub site, callee, target
	stp	x16, x30, [sp, #-16]!
	bl	\callee
	ldp	x16, x30, [sp], #16
	b	\site+4
	.word	\target-.
	.endm

	.macro	dispatch offset
	hint	34
	str	x17, [sp, #-16]!
	ldrsw	x17, [x30, #8]
	add	x17, x17, x30
	add	x17, x17, #8
	adrp	x16, hooks+\offset
	ldr	x16, [x16, :lo12:hooks+\offset]
	br	x16
	.endm

	.text
host:	nop
	sub	sp, sp, #16
second:	nop
	add	sp, sp, #16
third:	nop
	ret
cold:	nop
	brk	#1000
stubs:	stub	host, enter, outer+1
	stub	second, lookup, lookup
	stub	third, exit, outer+12+1
cold_stubs:
	stub	cold, control, landing
lookup:	ret
enter:	dispatch 0
exit:	dispatch 8
control: dispatch 16

	.section .cwrap_sites, "a", @progbits
sites:
	.long	0
	.byte	0, 0
	.long	stubs-.
	.byte	6, 0
	.long	host-.
	.byte	1
	.uleb128 3, 0, second-host, third-second
	.long	cold_stubs-.
	.byte	6, 0
	.long	cold-.
	.byte	2, 1, 0
	.long	inner-.
	.byte	3, 0
sites_end:

	.section cwrap_records, "ax", @progbits
	.balign	8
outer:	.word	slots-., 0, 0, slots-., 0, 0, outer_names-., file-.
inner:	.word	slots+8-., 0, 0, slots+8-., 0, 0, inner_names-., file-.
records_end:

	.section .rodata
	.balign	4
landing:
	.byte	0x6a, 2, 0, 0, 0, 0, 0, 0
outer_names:
	.string	"\0_ZN2ns5outerEv", "ns::outer"
inner_names:
	.string	"\1inner", ""
file:
	.string	"a.cc"

	.bss
	.balign	8
slots:	.zero	16
hooks:	.zero	64

	.section .note.cwrap, "a", @note
	.balign	4
	.long	6, 32, 1
	.string	"cwrap"
	.balign	4
	.long	1 // the version
	.long	sites-., sites_end-., outer-., records_end-., hooks-., slots-., host-.

	.section .note.GNU-stack, "", @progbits
