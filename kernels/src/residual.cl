// vector ← (sample − vector) / (variance + damping), and zero where the sample is missing.

KERNEL run(const Arguments arguments, global const real *restrict samples, global const real *restrict variances,
           global real *restrict values) {
    const Arguments *args = &arguments;
    uint i = get_global_id(0);
    if (i < args->count) values[i] = misfit(samples[i], OR_ONE(VARIANCES, variances, i), args->damping, values[i]);
}
