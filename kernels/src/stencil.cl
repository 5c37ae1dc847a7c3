// A few taps along one axis, wrapping. The offsets are flat, and less than the axis's extent.

KERNEL run(const Arguments arguments, global const real *restrict input, global real *restrict output) {
    const Arguments *args = &arguments;
    uint i = get_global_id(0);
    if (i >= args->count) return;
    uint room = args->extent - i % args->extent;
    real sum = 0;
#pragma unroll
    for (uint tap = 0; tap < 5; tap++) {
        uint offset = args->tap_offsets[tap];
        if (tap < args->taps) sum += args->tap_weights[tap] * input[i + offset - (offset < room ? 0 : args->extent)];
    }
    accumulate(args, sum, output, i);
}
