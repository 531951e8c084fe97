// In: a block's pixels. Out: ETC2's colour block, in whichever mode has the least error.

const ETC = 1;

fn encode() -> vec2<i32> {
    load_colors();
    var energy = 0;
    var differences = holes;
    for (var i = 0; i < 16; i++) {
        energy += select(dot(texel(i), texel(i)), 0, is_hole(i));
        differences |= column(i) ^ column(0);
    }
    if holes == 0 {
        search_planar(energy);
    }
    if differences == 0 {
        search_solid(texel(0));
    } else {
        search_halves();
        if least + energy > params.split_above {
            search_splits();
        }
    }
    return best_words;
}
