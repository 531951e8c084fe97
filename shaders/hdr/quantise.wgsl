// Endpoints as a mode stores them. The twin of src/codec/hdr/quantise.rs.

// Both regions' lines. With one region, the second repeats the first.
struct Ends {
    first: Line,
    second: Line,
}

fn dropped_bits(mode: i32) -> vec3<u32> {
    return vec3(u32(16 - ((mode >> 4u) & 31)));
}

fn difference_bits(mode: i32) -> vec3<i32> {
    return (vec3(mode) >> vec3(9u, 14u, 19u)) & vec3(31);
}

fn largest_value() -> vec3<i32> {
    return vec3(select(0xffff, 0x7fff, params.is_signed != 0));
}

fn within_reach(mode: i32, first: vec3<i32>, code: vec3<i32>) -> vec3<i32> {
    let reach = vec3(1i) << vec3<u32>(difference_bits(mode) - 1);
    return clamp(code, first - reach, first + reach - 1);
}

fn code_of(mode: i32, value: vec3<i32>) -> vec3<i32> {
    let size = abs(value) >> dropped_bits(mode);
    return select(size, -size, value < vec3(0));
}

fn quantise(mode: i32, values: Ends) -> Ends {
    let first = code_of(mode, values.first.start);
    return Ends(
        Line(first, within_reach(mode, first, code_of(mode, values.first.end))),
        Line(
            within_reach(mode, first, code_of(mode, values.second.start)),
            within_reach(mode, first, code_of(mode, values.second.end)),
        ),
    );
}

fn unquantise(mode: i32, code: vec3<i32>) -> vec3<i32> {
    let size = abs(code);
    let middle = ((2 * size + 1) << dropped_bits(mode)) >> vec3(1u);
    let value = select(select(middle, largest_value(), size == largest_value() >> dropped_bits(mode)), vec3(0), size == vec3(0));
    return select(value, -value, code < vec3(0));
}

fn is_storable(mode: i32, first: vec3<i32>, code: vec3<i32>) -> bool {
    let top = largest_value() >> dropped_bits(mode);
    return all(within_reach(mode, first, clamp(code, -top * params.is_signed, top)) == code);
}

fn squared_miss(mode: i32, codes: Line, values: Line) -> i32 {
    let start = min(abs(unquantise(mode, codes.start) - values.start), vec3(3000));
    let end = min(abs(unquantise(mode, codes.end) - values.end), vec3(3000));
    return dot(start, start) + dot(end, end);
}

// The key of the mode that keeps the values best, among those whose key is above `after`. Its low bits are its number.
fn next_mode(values: Ends, regions: i32, after: i32) -> i32 {
    let numbers = select(vec2(0, FIRST_OF_ONE_REGION), vec2(FIRST_OF_ONE_REGION, MODES), regions == 1);
    var least = I32_MAX;
    for (var number = numbers.x; number < numbers.y; number++) {
        let mode = tables[DESCRIPTIONS_AT + number];
        let codes = quantise(mode, values);
        let second = squared_miss(mode, codes.second, values.second) * (regions - 1);
        let key = ((squared_miss(mode, codes.first, values.first) + second) << 4u) | number;
        least = select(least, min(least, key), key > after);
    }
    return least;
}
