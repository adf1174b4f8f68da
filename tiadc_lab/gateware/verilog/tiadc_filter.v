// One output sample: products, a tree of adders, then rounding and saturation.
// That takes LEVELS + 2 clocks, with a register after every multiplier and every adder.
module tiadc_filter #(
    parameter TAPS          = 3,
    parameter WIDTH         = 18,
    parameter FRACTION_BITS = 16,
    parameter U_BITS        = 18,
    parameter LEVELS        = 2,  // 2^LEVELS is more than the number of products
    parameter FIRST_TAP     = 0,  // taps FIRST_TAP, FIRST_TAP + TAP_STEP, ... have multipliers
    parameter TAP_STEP      = 1,
    parameter ADD_CENTRE    = 0   // 1: the middle sample is added as it is
) (
    input  wire                   clk,
    input  wire [LEVELS+1:0]      advance,  // bit s: stage s has new input
    input  wire [TAPS*U_BITS-1:0] samples,  // tap k meets sample k
    input  wire [TAPS*WIDTH-1:0]  taps,
    output reg  [31:0]            y
);
    localparam TERM_BITS = U_BITS + WIDTH;
    localparam SUM_BITS  = TERM_BITS + LEVELS;

    // The one term that is no product: the half that rounds, and the middle sample times 1.0.
    localparam [FRACTION_BITS-1:0] HALF = 1 << (FRACTION_BITS - 1);
    wire [U_BITS-1:0]    centre = ADD_CENTRE ? samples[TAPS/2*U_BITS +: U_BITS] : {U_BITS{1'b0}};
    wire [TERM_BITS-1:0] addend = {{(WIDTH-FRACTION_BITS){centre[U_BITS-1]}}, centre, HALF};

    // Each level has half the terms of the one before, and each is a bit wider. Spare terms are
    // zero, and synthesis removes them.
    genvar level;
    generate
        for (level = 0; level <= LEVELS; level = level + 1) begin : tree
            localparam COUNT = 1 << (LEVELS - level);
            localparam SIZE  = TERM_BITS + level;

            reg [COUNT*SIZE-1:0] terms;
            integer k;

            if (level == 0) begin : products
                always @(posedge clk) if (advance[0]) begin
                    terms <= {{(COUNT-1){{SIZE{1'b0}}}}, addend};
                    for (k = FIRST_TAP; k < TAPS; k = k + TAP_STEP)
                        terms[(1+k/TAP_STEP)*SIZE +: SIZE] <=
                            $signed(samples[k*U_BITS +: U_BITS]) * $signed(taps[k*WIDTH +: WIDTH]);
                end
            end else begin : sums
                wire [2*COUNT*(SIZE-1)-1:0] pairs = tree[level-1].terms;

                always @(posedge clk) if (advance[level]) begin
                    for (k = 0; k < COUNT; k = k + 1)
                        terms[k*SIZE +: SIZE] <= $signed(pairs[2*k*(SIZE-1) +: SIZE-1])
                                               + $signed(pairs[(2*k+1)*(SIZE-1) +: SIZE-1]);
                end
            end
        end
    endgenerate

    // The sum fits 32 bits if all that lies above bit 30 is its sign.
    wire [SUM_BITS-1:0]  sum      = tree[LEVELS].terms;
    wire                 negative = sum[SUM_BITS-1];
    wire [SUM_BITS+31:0] rounded  = {{(FRACTION_BITS+32){negative}}, sum[SUM_BITS-1:FRACTION_BITS]};
    wire                 fits     = rounded[SUM_BITS+31:31] == {(SUM_BITS+1){negative}};
    wire unused_bits = &{sum[FRACTION_BITS-1:0], samples, taps};

    always @(posedge clk) if (advance[LEVELS+1]) begin
        y <= fits ? rounded[31:0] : {negative, {31{!negative}}};
    end
endmodule
