# A module of layout version 1, without a runtime. Do not update it: cwrap must go on reading this.
	.text
host:
	.byte	0xa9; .long outer-.-4
	movabsq	$0xa9, %rax
second:	.byte	0xa9; .long lookup-.-4
third:	.byte	0xa9; .long outer+12-.-4
	ret
cold:	.byte	0xa9; .long landing-.-4
	ud2
lookup:
	jmp	inner
landing:
	pushq	$2
	jmp	*hooks+16(%rip)

	.section .cwrap_sites, "a", @progbits
sites:
	.long	0
	.byte	0, 0
	.long	host-.
	.byte	1
	.uleb128 3, 0, second-host, third-second
	.long	cold-.
	.byte	2, 1, 0
	.long	inner-.
	.byte	3, 0
sites_end:

	.section cwrap_records, "ax", @progbits
	.balign	8
outer:
	pushq	slots(%rip)
	jmp	*hooks(%rip)
	pushq	slots(%rip)
	jmp	*hooks+8(%rip)
	.long	outer_names-., file-.
inner:
	pushq	slots+8(%rip)
	jmp	*hooks(%rip)
	pushq	slots+8(%rip)
	jmp	*hooks+8(%rip)
	.long	inner_names-., file-.
records_end:

	.section .rodata
outer_names:
	.string	"\0_ZN2ns5outerEv", "ns::outer"
inner_names:
	.string	"\1inner", ""
file:
	.string	"a.cc"

	.bss
slots:	.zero	16
hooks:	.zero	64

	.section .note.cwrap, "a", @note
	.balign	4
	.long	6, 32, 1
	.string	"cwrap"
	.balign	4
	.long	1 # the version
	.long	sites-., sites_end-., outer-., records_end-., hooks-., slots-., host-.

	.section .note.GNU-stack, "", @progbits
