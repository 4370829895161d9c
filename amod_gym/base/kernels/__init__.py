"""What compiled code is built with: decorators, their cache, structs, pointers and a heap."""
