// One output sample: products, a tree of adders, then rounding and saturation, in LEVELS + 4 clocks.
//
// Each multiplier has a register before it and two after it, as a DSP block does. The lanes share
// their operands, so synthesis would merge the first of those if it could flatten this module.
(* keep_hierarchy = "yes" *)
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
    input  wire [TAPS*U_BITS-1:0] samples,  // tap k meets sample k
    input  wire [TAPS*WIDTH-1:0]  taps,
    output reg  [31:0]            y
);
    localparam TERM_BITS = U_BITS + WIDTH;
    localparam SUM_BITS  = TERM_BITS + LEVELS;
    localparam TERMS     = 1 << LEVELS;  // spare ones are zero, and synthesis removes them

    reg [TAPS*U_BITS-1:0] held_samples;
    reg [TAPS*WIDTH-1:0]  held_taps;

    // The one term that is no product: the half that rounds, and the middle sample times 1.0.
    localparam [FRACTION_BITS-1:0] HALF = 1 << (FRACTION_BITS - 1);
    wire [U_BITS-1:0]    centre = ADD_CENTRE ? held_samples[TAPS/2*U_BITS +: U_BITS] : 0;
    wire [TERM_BITS-1:0] addend = {{(WIDTH-FRACTION_BITS){centre[U_BITS-1]}}, centre, HALF};

    reg [TERMS*TERM_BITS-1:0] products, held_products;
    integer tap;

    always @* begin
        products = {{(TERMS-1){{TERM_BITS{1'b0}}}}, addend};
        for (tap = FIRST_TAP; tap < TAPS; tap = tap + TAP_STEP)
            products[(1+tap/TAP_STEP)*TERM_BITS +: TERM_BITS] =
                $signed(held_samples[tap*U_BITS +: U_BITS]) * $signed(held_taps[tap*WIDTH +: WIDTH]);
    end

    always @(posedge clk) begin
        held_samples  <= samples;
        held_taps     <= taps;
        held_products <= products;
    end

    // Each level has half the terms of the one before, and each is a bit wider.
    genvar level;
    generate
        for (level = 0; level <= LEVELS; level = level + 1) begin : tree
            localparam COUNT = TERMS >> level;
            localparam SIZE  = TERM_BITS + level;

            reg [COUNT*SIZE-1:0] terms;

            if (level == 0) begin : leaves
                always @(posedge clk) terms <= held_products;
            end else begin : branches
                wire [2*COUNT*(SIZE-1)-1:0] pairs = tree[level-1].terms;
                reg  [COUNT*SIZE-1:0]       sums;
                integer k;

                always @*
                    for (k = 0; k < COUNT; k = k + 1)
                        sums[k*SIZE +: SIZE] = $signed(pairs[2*k*(SIZE-1) +: SIZE-1])
                                             + $signed(pairs[(2*k+1)*(SIZE-1) +: SIZE-1]);

                always @(posedge clk) terms <= sums;
            end
        end
    endgenerate

    // The sum fits 32 bits if all that lies above bit 30 is its sign.
    wire [SUM_BITS-1:0]  sum      = tree[LEVELS].terms;
    wire                 negative = sum[SUM_BITS-1];
    wire [SUM_BITS+31:0] rounded  = {{(FRACTION_BITS+32){negative}}, sum[SUM_BITS-1:FRACTION_BITS]};
    wire                 fits     = rounded[SUM_BITS+31:31] == {(SUM_BITS+1){negative}};
    wire unused_bits = &{sum[FRACTION_BITS-1:0], held_samples, held_taps};

    always @(posedge clk) y <= fits ? rounded[31:0] : {negative, {31{!negative}}};
endmodule
