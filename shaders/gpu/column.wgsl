// COLUMN_WORDS words of workgroup memory for each invocation, for arrays that are indexed by a
// variable. As private arrays they would go to scratch memory, or become ladders of selects.
// Invocations' words are interleaved, so each has a memory bank to itself. No word starts as zero.

var<workgroup> columns: array<i32, COLUMN_WORDS * WORKGROUP>;

fn column(word: i32) -> i32 {
    return columns[word * WORKGROUP + lane];
}

fn set_column(word: i32, value: i32) {
    columns[word * WORKGROUP + lane] = value;
}
