// The paper's O(n²) products, with rows of a circulant or with a DENSE matrix, over the inputs from `first` to `last`.
//
// A workgroup owns `width` outputs. It stages the inputs through workgroup memory a tile at a time, and shares each tile's
// terms among THREADS / width slices. Neighbouring invocations read neighbouring matrix entries.

@group(0) @binding(0) var<storage> entries: array<f32>;
@group(0) @binding(1) var<storage> rows: array<f32>;
@group(0) @binding(2) var<storage> input: array<f32>;
@group(0) @binding(3) var<storage, read_write> output: array<f32>;

var<workgroup> values: array<f32, THREADS>;
var<workgroup> places: array<vec3u, THREADS>;

// A column, or the circulant's row for an index into the kept rows, as three parts: each a position times its stride.
fn located(is_row: bool, index: u32) -> vec3u {
    var i = index;
    if is_row && has(ROWS) { i = min(u32(rows[index]), args.length - 1); }
    let column = i % args.columns;
    let within = i % (args.columns * args.rows);
    return vec3u(column, within - column, i - within);
}

// Where the first row holds the entry that joins an output to an input.
fn offset_between(own: vec3u, other: vec3u) -> u32 {
    let column = select(other, own, has(TRANSPOSED));
    let row = select(own, other, has(TRANSPOSED));
    let parts = column - row + select(vec3u(), vec3u(args.columns, args.columns * args.rows, args.length), column < row);
    return select(parts.x, parts.x + parts.y + parts.z, has(TWO));
}

@compute @workgroup_size(THREADS)
fn run(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) grid: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = group_number(id, grid);
    if group >= args.groups { return; }
    let width = args.width;
    let slices = THREADS / width;
    let along_inputs = has(DENSE) && !has(TRANSPOSED);
    let slice = select(lane / width, lane % slices, along_inputs);
    let owned = select(lane % width, lane / slices, along_inputs);
    let wanted = group * width + owned;
    let o = min(wanted, args.count - 1);
    let own = located(!has(TRANSPOSED), o);

    var total = 0.0;
    for (var start = args.first; start < args.last; start += THREADS) {
        let terms = min(THREADS, args.last - start);
        if lane < terms {
            values[lane] = input[start + lane];
            if !has(DENSE) { places[lane] = located(has(TRANSPOSED), start + lane); }
        }
        workgroupBarrier();
        var sum = 0.0;
        for (var t = slice; t < terms; t += slices) {
            var at = select(o * args.columns + start + t, (start + t) * args.columns + o, has(TRANSPOSED));
            if !has(DENSE) { at = offset_between(own, places[t]); }
            sum += entries[at] * values[t];
        }
        total += sum;
        workgroupBarrier();
    }
    values[slice * width + owned] = total;
    workgroupBarrier();
    if slice == 0 && wanted < args.count {
        for (var other = 1u; other < slices; other++) { total += values[other * width + owned]; }
        total *= args.scale;
        if args.keep != 0.0 { total += args.keep * output[wanted]; }
        output[wanted] = total;
    }
}
