// Finds a BC6H block's partition, mode and endpoints. The twin of src/codec/hdr/search.rs.

// The best encoding with the present number of regions, and the error of each.
var<private> best: Encoding;
var<private> errors: vec2<i32>;

fn part_of(shape: i32, count: i32, number: i32) -> Part {
    let first = Part(~shape & 0xffff, 1, u32(5 - count));
    if number == 0 {
        return first;
    }
    return Part(shape & 0xffff, shr_unsigned(shape, 16u), first.index_bits);
}

fn measure_part(encoding: Encoding, count: i32, number: i32) -> vec3<i32> {
    let start = select(encoding.codes.first.start, encoding.codes.second.start, number == 1);
    let end = select(encoding.codes.first.end, encoding.codes.second.end, number == 1);
    let ends = Line(unquantise(encoding.mode, start), unquantise(encoding.mode, end));
    return measure(part_of(encoding.shape, count, number), ends);
}

// The indices, and then the error of each of `count` regions.
fn measured(encoding: Encoding, count: i32) -> vec4<i32> {
    var found = vec4(0);
    for (var number = 0; number < count; number++) {
        let own = measure_part(encoding, count, number);
        found += vec4(own.xy, own.z * vec2(1 - number, number));
    }
    return found;
}

fn attempt(count: i32, number: i32, shape: i32) {
    var values: Ends;
    for (var part = 0; part < count; part++) {
        values.second = fit(part_of(shape, count, part));
        if part == 0 {
            values.first = values.second;
        }
    }
    var key = -1;
    for (var round = 0; round < params.modes; round++) {
        key = next_mode(values, count, key);
        let mode = tables[DESCRIPTIONS_AT + (key & 15)];
        let encoding = Encoding(mode, number, shape, quantise(mode, values));
        let own = measured(encoding, count).zw;
        if own.x + own.y < errors.x + errors.y {
            best = encoding;
            errors = own;
        }
    }
}

// Tries one move of one line, in the channel that `unit` has a 1 for.
fn try_move(count: i32, number: i32, unit: vec3<i32>, at: i32) {
    var moved = best;
    let steps = vec2(tables[at], tables[at + 1]);
    // With one region, the second line goes on repeating the first.
    if number == 0 {
        moved.codes.first = Line(best.codes.first.start + steps.x * unit, best.codes.first.end + steps.y * unit);
    }
    if number == count - 1 {
        moved.codes.second = Line(best.codes.second.start + steps.x * unit, best.codes.second.end + steps.y * unit);
    }
    let first = moved.codes.first.start;
    let fits = is_storable(best.mode, first, first) && is_storable(best.mode, first, moved.codes.first.end)
        && is_storable(best.mode, first, moved.codes.second.start) && is_storable(best.mode, first, moved.codes.second.end);
    let error = measure_part(moved, count, number).z;
    if fits && error < select(errors.x, errors.y, number == 1) {
        best = moved;
        errors = select(errors, vec2(error), vec2(number) == vec2(0, 1));
    }
}

fn polish(count: i32) {
    for (var round = 0; round < params.polish; round++) {
        let before = errors.x + errors.y;
        for (var place = 0; place < 3 * count; place++) {
            let channel = place_of(place, 3);
            for (var step = 0; step < params.moves; step++) {
                try_move(count, channel.y, vec3<i32>(vec3(channel.x) == vec3(0, 1, 2)), MOVES_AT + 2 * step);
            }
        }
        // Another round would try the same moves.
        if errors.x + errors.y == before {
            break;
        }
    }
}

fn run(block: i32) {
    locate(block);
    load_block();
    var least = I32_MAX;
    // One region and then two share this code, which keeps the kernel small.
    for (var count = 1; count <= 2; count++) {
        if count == 2 {
            if params.partitions == 0 || least <= (((scale * scale) >> 12u) * params.split_above) >> 4u {
                break;
            }
            rank();
        }
        errors = vec2(I32_MAX, 0);
        var key = -1;
        for (var trial = 0; trial < select(params.partitions, 1, count == 1); trial++) {
            var partition_and_shape = vec2(0);
            if count == 2 {
                key = next_partition(key);
                partition_and_shape = vec2(key & 31, tables[SHAPES_AT + (key & 31)]);
            }
            attempt(count, partition_and_shape.x, partition_and_shape.y);
        }
        polish(count);
        if errors.x + errors.y < least {
            least = errors.x + errors.y;
            pack(best, measured(best, count).xy);
        }
    }
}
