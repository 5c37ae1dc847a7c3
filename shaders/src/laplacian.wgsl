// The Laplacian of the buffer that the kernel calls `field`.

fn second_difference(axis: u32, i: u32, middle: f32) -> f32 {
    let near = along(axis, i);
    return field[near.x] - 2.0 * middle + field[near.y];
}

fn laplacian(i: u32) -> f32 {
    let middle = field[i];
    var sum = second_difference(0, i, middle);
    if has(TWO) { sum += second_difference(1, i, middle); }
    if has(THREE) { sum += second_difference(2, i, middle); }
    return sum;
}
