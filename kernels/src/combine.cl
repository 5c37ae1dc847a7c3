// output ← scale·input + keep·output.

KERNEL run(const Arguments arguments, global const real *restrict input, global real *restrict output) {
    uint i = get_global_id(0);
    if (i < arguments.count) accumulate(&arguments, arguments.scale * input[i], output, i);
}
