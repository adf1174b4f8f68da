// The corrector's registers. Every word is held twice: as staged, and as in force.
//
// After reset both are the calibration that this file was exported with. If the parameters are
// not that calibration's, they are words that change nothing.
module tiadc_words #(
    parameter CHANNELS           = 2,
    parameter LANES              = 2,
    parameter BITS               = 12,
    parameter TAPS               = 3,
    parameter WIDTH              = 18,
    parameter FRACTION_BITS      = 16,
    parameter DATA_FRACTION_BITS = 4,
    parameter SINGLE_FILTER      = 0
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        rst_words,  // a clock later

    // The register bus, which tiadc_axil_port describes
    input  wire        request,
    input  wire        write,
    input  wire [23:0] address,
    input  wire [31:0] write_data,
    output reg         done,
    output reg         refused,
    output reg  [31:0] read_data,

    // The data path answers a commit by loading each kind of word, the filters last.
    output reg         commit,
    input  wire        load_offsets,
    input  wire        load_gains,
    input  wire        load_filters,

    output wire [CHANNELS*(BITS+DATA_FRACTION_BITS)-1:0] offsets,
    output wire [CHANNELS*WIDTH-1:0]                     gains,
    output wire [CHANNELS*TAPS*WIDTH-1:0]                filters
);
    localparam FIRST_GAIN   = CHANNELS * TAPS;
    localparam FIRST_OFFSET = FIRST_GAIN + CHANNELS;
    localparam COUNT        = FIRST_OFFSET + CHANNELS;
    localparam INDEX_BITS   = $clog2(COUNT);
    localparam OFFSET_BITS  = BITS + DATA_FRACTION_BITS;
    localparam [WIDTH-1:0] ZERO = 0, ONE = 1 << FRACTION_BITS;

    localparam AS_EXPORTED =
        CHANNELS == `TIADC_CHANNELS && BITS == `TIADC_BITS && TAPS == `TIADC_TAPS
        && WIDTH == `TIADC_WIDTH && FRACTION_BITS == `TIADC_FRACTION_BITS
        && DATA_FRACTION_BITS == `TIADC_DATA_FRACTION_BITS && SINGLE_FILTER == `TIADC_SINGLE_FILTER;
    localparam EXPORTED = `TIADC_WORDS;  // word 0 is the highest

    // ---- The words

    reg  [COUNT*WIDTH-1:0] staged, active;
    wire [COUNT*WIDTH-1:0] at_reset;
    wire [31:0]            in_force [0:COUNT-1];  // with the sign extended
    wire [COUNT-1:0]       is_wired;

    genvar n;
    generate
        for (n = 0; n < COUNT; n = n + 1) begin : each
            localparam [WIDTH-1:0] NEUTRAL =
                n >= FIRST_OFFSET ? ZERO : n >= FIRST_GAIN || n % TAPS == TAPS / 2 ? ONE : ZERO;
            // The single filter has no multipliers on even samples, so those taps cannot change.
            localparam WIRED =
                SINGLE_FILTER != 0 && n < FIRST_GAIN && (n / TAPS + TAPS / 2 + n % TAPS) % 2 == 0;

            wire [WIDTH-1:0]  word     = WIRED ? NEUTRAL : active[n*WIDTH +: WIDTH];
            wire [WIDTH+31:0] extended = {{32{word[WIDTH-1]}}, word};
            wire unused_bits = &extended[WIDTH+31:32];

            assign in_force[n] = extended[31:0];
            assign is_wired[n] = WIRED;

            if (AS_EXPORTED) begin : calibrated
                assign at_reset[n*WIDTH +: WIDTH] = EXPORTED[(COUNT-1-n)*WIDTH +: WIDTH];
            end else begin : neutral
                assign at_reset[n*WIDTH +: WIDTH] = NEUTRAL;
                wire unused_words = &EXPORTED;
            end
            if (n >= FIRST_OFFSET) begin : offset
                assign offsets[(n-FIRST_OFFSET)*OFFSET_BITS +: OFFSET_BITS] =
                    extended[OFFSET_BITS-1:0];
            end
        end
    endgenerate

    assign filters = active[0 +: FIRST_GAIN*WIDTH];
    assign gains   = active[FIRST_GAIN*WIDTH +: CHANNELS*WIDTH];

    always @(posedge clk) begin
        if (load_offsets)
            active[FIRST_OFFSET*WIDTH +: CHANNELS*WIDTH]
                <= staged[FIRST_OFFSET*WIDTH +: CHANNELS*WIDTH];
        if (load_gains)
            active[FIRST_GAIN*WIDTH +: CHANNELS*WIDTH] <= staged[FIRST_GAIN*WIDTH +: CHANNELS*WIDTH];
        if (load_filters)
            active[0 +: FIRST_GAIN*WIDTH] <= staged[0 +: FIRST_GAIN*WIDTH];
        if (rst_words) active <= at_reset;
    end

    // ---- An access, in steps of one clock, so that none of it limits the clock rate

    function fits(input [31:0] value, input integer bits);
        fits = value >> (bits - 1) == {32{value[31]}} >> (bits - 1);
    endfunction

    wire [31:0] number = {8'd0, address - `TIADC_REG_WORDS} >> 2;

    reg                  decoded, fetched, judged;
    reg [INDEX_BITS-1:0] index;
    reg                  is_word, is_commit, in_range, stage;
    reg [31:0]           setting;
    integer k;

    always @(posedge clk) begin
        decoded <= request;
        if (request) begin
            index     <= number[INDEX_BITS-1:0];
            is_word   <= number < COUNT;
            is_commit <= write && address == `TIADC_REG_COMMIT;
            in_range  <= fits(write_data, WIDTH)
                         && (number < FIRST_OFFSET || fits(write_data, OFFSET_BITS));
            case (address)
                `TIADC_REG_MAGIC:              setting <= `TIADC_MAGIC;
                `TIADC_REG_VERSION:            setting <= `TIADC_VERSION;
                `TIADC_REG_CHANNELS:           setting <= CHANNELS;
                `TIADC_REG_LANES:              setting <= LANES;
                `TIADC_REG_BITS:               setting <= BITS;
                `TIADC_REG_TAPS:               setting <= TAPS;
                `TIADC_REG_WIDTH:              setting <= WIDTH;
                `TIADC_REG_FRACTION_BITS:      setting <= FRACTION_BITS;
                `TIADC_REG_DATA_FRACTION_BITS: setting <= DATA_FRACTION_BITS;
                `TIADC_REG_SINGLE_FILTER:      setting <= SINGLE_FILTER;
                default:                       setting <= 0;
            endcase
        end

        fetched <= decoded;
        if (decoded) read_data <= is_word ? in_force[index] : setting;

        judged <= fetched;
        if (fetched) stage <= is_word && in_range && (!is_wired[index] || write_data == read_data);

        if (judged) begin
            refused <= write && !stage && !is_commit;
            if (write && stage)
                for (k = 0; k < COUNT; k = k + 1)
                    if (index == k[INDEX_BITS-1:0]) staged[k*WIDTH +: WIDTH] <= write_data[WIDTH-1:0];
        end
        commit <= judged && is_commit;
        done   <= judged && !is_commit || load_filters;

        if (rst) {decoded, fetched, judged, commit, done} <= 0;
        if (rst_words) staged <= at_reset;
    end
endmodule
