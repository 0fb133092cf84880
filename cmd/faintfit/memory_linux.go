package main

import "golang.org/x/sys/unix"

// preferHugePages is advice, which the kernel is free to refuse.
func preferHugePages(memory []byte) { unix.Madvise(memory, unix.MADV_HUGEPAGE) }
