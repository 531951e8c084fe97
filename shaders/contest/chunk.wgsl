// What a codec's stage works with: a block's output, and rankings of its candidates.

// The eight least keys offered, in order.
struct Ranking {
    first: vec4<i32>,
    rest: vec4<i32>,
}

const NO_KEYS = Ranking(vec4(NONE), vec4(NONE));

fn with_key(ranking: Ranking, key: i32) -> Ranking {
    return Ranking(
        min(ranking.first, max(vec4(key), vec4(0, ranking.first.xyz))),
        min(ranking.rest, max(vec4(key), vec4(ranking.first.w, ranking.rest.xyz))),
    );
}

fn key_at(ranking: Ranking, rank: i32) -> i32 {
    return select(ranking.first, ranking.rest, rank >= 4)[rank & 3];
}

fn proposal(proposed: i32, i: i32) -> i32 {
    return (proposed >> u32(10 * i)) & VARIANT;
}

fn set_words(words: vec4<i32>) {
    for (var word = 0; word < BLOCK_WORDS; word++) {
        encoded[here.output + word] = words[word];
    }
}

fn clear_keys(block: i32) {
    for (var slot = 0; slot < params.slots; slot++) {
        set_field(block, KEYS + slot, NONE);
    }
}

// Puts a ranking's keys in the slots from `slots.x` up to `slots.y`, each with `more` error.
fn enter(block: i32, slots: vec2<i32>, ranking: Ranking, more: i32) {
    for (var slot = slots.x; slot < slots.y; slot++) {
        let key = key_at(ranking, slot - slots.x);
        if key != NONE {
            let error = (key >> ERROR_SHIFT) + more;
            set_field(block, KEYS + slot, key_of(error, key & VARIANT));
            if slot == slots.x {
                set_field(block, LEAD, min(field(block, LEAD), key_of(error, slot)));
            }
        }
    }
}

// Records a trial of a slot's candidate, and keeps its encoding if it is the best.
fn submit(block: i32, slot: i32, variant: i32, error: i32, words: vec4<i32>) {
    set_field(block, KEYS + slot, key_of(error, variant | TRIED));
    if error < field(block, ERROR) {
        set_field(block, ERROR, error);
        set_words(words);
    }
}
