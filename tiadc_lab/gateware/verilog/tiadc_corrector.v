// Corrects the offset, gain and skew of a time-interleaved converter, LANES samples a clock.
//
// With m = n mod CHANNELS, C = FRACTION_BITS, F = DATA_FRACTION_BITS, and
// round(a) = (a + 2^(C-1)) >>> C:
//
//     u[n] = round(((x[n] << F) - offset[m]) * gain[m])
//     y[n] = round(sum over k of fir[m][k] * u[n + (TAPS-1)/2 - k])
//
// Nothing wraps round: u keeps its full width, and y saturates at 32 bits. After reset, the next
// sample is x[0], u is zero before it, and the nth sample out is y[n].
//
// The arithmetic never waits. A beat is accepted only when the queue at the end is sure to have
// room for it, so back-pressure reaches no multiplier.
module tiadc_corrector #(
    parameter CHANNELS           = `TIADC_CHANNELS,
    parameter LANES              = `TIADC_LANES,               // a multiple of CHANNELS
    parameter BITS               = `TIADC_BITS,                // of the converter, up to 16
    parameter TAPS               = `TIADC_TAPS,                // odd
    parameter WIDTH              = `TIADC_WIDTH,               // of a word, up to 32
    parameter FRACTION_BITS      = `TIADC_FRACTION_BITS,       // of gains and taps
    parameter DATA_FRACTION_BITS = `TIADC_DATA_FRACTION_BITS,  // of offsets, u and y
    // 1, for two channels: the odd samples pass through one filter H, and the even ones are added
    // as they are. That takes half the multipliers.
    parameter SINGLE_FILTER      = `TIADC_SINGLE_FILTER
) (
    input  wire                clk,
    input  wire                rst,  // synchronous

    // x: signed codes in the low BITS of each lane, the earliest in the lowest lane
    input  wire [16*LANES-1:0] s_axis_tdata,
    input  wire                s_axis_tvalid,
    output wire                s_axis_tready,

    // y: signed, in the same order
    output wire [32*LANES-1:0] m_axis_tdata,
    output wire                m_axis_tvalid,
    input  wire                m_axis_tready,

    // The registers. If they are not needed, tie the valid inputs low.
    input  wire [23:0]         s_axil_awaddr,
    input  wire                s_axil_awvalid,
    output wire                s_axil_awready,
    input  wire [31:0]         s_axil_wdata,
    input  wire [3:0]          s_axil_wstrb,
    input  wire                s_axil_wvalid,
    output wire                s_axil_wready,
    output wire [1:0]          s_axil_bresp,
    output wire                s_axil_bvalid,
    input  wire                s_axil_bready,
    input  wire [23:0]         s_axil_araddr,
    input  wire                s_axil_arvalid,
    output wire                s_axil_arready,
    output wire [31:0]         s_axil_rdata,
    output wire [1:0]          s_axil_rresp,
    output wire                s_axil_rvalid,
    input  wire                s_axil_rready
);
    // An offset lies within the converter's range, which bounds all that follows.
    localparam OFFSET_BITS  = BITS + DATA_FRACTION_BITS;
    localparam CENTRED_BITS = OFFSET_BITS + 1;
    localparam U_BITS       = OFFSET_BITS + WIDTH - FRACTION_BITS;

    localparam REACH        = (TAPS - 1) / 2;                  // samples to each side
    localparam AHEAD        = (REACH + LANES - 1) / LANES;     // beats that y must wait for
    localparam WINDOW       = (AHEAD + 1) * LANES + REACH;     // samples
    localparam PRODUCTS     = SINGLE_FILTER != 0 ? REACH + 1 : TAPS;  // the most in one lane
    localparam LEVELS       = $clog2(PRODUCTS + 1);            // of a lane's adder tree

    // The clocks for which a beat has been inside when it is in each register.
    localparam CENTRED = 1, SCALED = 2, WINDOWED = 3, FILTERED = WINDOWED + LEVELS + 4;

    // Verilog-2005 has no assertions. These modules do not exist, so the tool's error names them.
    generate
        if (CHANNELS < 2 || LANES < CHANNELS || LANES % CHANNELS != 0) begin : bad_lanes
            LANES_must_be_a_multiple_of_2_or_more_CHANNELS stop ();
        end
        if (TAPS % 2 != 1) begin : bad_taps
            TAPS_must_be_odd stop ();
        end
        if (BITS < 2 || BITS > 16) begin : bad_bits
            BITS_must_be_2_to_16 stop ();
        end
        if (DATA_FRACTION_BITS < 0 || DATA_FRACTION_BITS > 12) begin : bad_fraction
            DATA_FRACTION_BITS_must_be_0_to_12 stop ();
        end
        if (FRACTION_BITS < 1 || WIDTH < FRACTION_BITS + 2 || WIDTH > 32) begin : bad_width
            WIDTH_must_be_from_FRACTION_BITS_plus_2_to_32 stop ();
        end
        if (SINGLE_FILTER != 0 && CHANNELS != 2) begin : bad_form
            SINGLE_FILTER_needs_2_CHANNELS stop ();
        end
    endgenerate

    // ---- Where the beats are

    wire accepted = s_axis_tvalid && s_axis_tready;

    reg [AHEAD+1:1]  earlier;     // bit b is set once b beats have been accepted
    reg [SCALED:1]   holds_x;     // each bit: that register holds a new beat
    reg [FILTERED:1] makes_y;     // and that beat completes one of output
    reg [WINDOWED:1] committing;  // a commit moves down the pipeline as a beat does
    wire             commit;

    // The first AHEAD beats only fill the window.
    wire [AHEAD+1:0] seen     = {earlier, 1'b1};
    wire             fruitful = accepted && seen[AHEAD];
    wire             unused_seen = seen[AHEAD+1];

    always @(posedge clk) begin
        if (accepted) earlier <= seen[AHEAD:0];
        holds_x    <= {holds_x[SCALED-1:1], accepted};
        makes_y    <= {makes_y[FILTERED-1:1], fruitful};
        committing <= {committing[WINDOWED-1:1], commit};
        if (rst) begin
            earlier    <= 0;
            holds_x    <= 0;
            makes_y    <= 0;
            committing <= 0;
        end
    end

    // ---- The words

    // The words and the window are thousands of flip-flops, so their reset is given one more cycle
    // to reach them. That is in time: no beat is accepted in the cycle after a reset.
    reg late_rst;
    always @(posedge clk) late_rst <= rst;

    wire [CHANNELS*OFFSET_BITS-1:0] offsets;
    wire [CHANNELS*WIDTH-1:0]       gains;
    wire [CHANNELS*TAPS*WIDTH-1:0]  filters;

    wire        request, write, done, refused;
    wire [23:0] address;
    wire [31:0] write_data, read_data;

    tiadc_axil_port port (
        .clk(clk), .rst(rst),
        .awaddr(s_axil_awaddr), .awvalid(s_axil_awvalid), .awready(s_axil_awready),
        .wdata(s_axil_wdata), .wstrb(s_axil_wstrb), .wvalid(s_axil_wvalid), .wready(s_axil_wready),
        .bresp(s_axil_bresp), .bvalid(s_axil_bvalid), .bready(s_axil_bready),
        .araddr(s_axil_araddr), .arvalid(s_axil_arvalid), .arready(s_axil_arready),
        .rdata(s_axil_rdata), .rresp(s_axil_rresp), .rvalid(s_axil_rvalid), .rready(s_axil_rready),
        .request(request), .write(write), .address(address), .write_data(write_data),
        .done(done), .refused(refused), .read_data(read_data)
    );

    // Each kind of word changes just as the same gap between two beats passes it.
    tiadc_words #(
        .CHANNELS(CHANNELS), .LANES(LANES), .BITS(BITS), .TAPS(TAPS), .WIDTH(WIDTH),
        .FRACTION_BITS(FRACTION_BITS), .DATA_FRACTION_BITS(DATA_FRACTION_BITS),
        .SINGLE_FILTER(SINGLE_FILTER)
    ) words (
        .clk(clk), .rst(rst), .rst_words(late_rst),
        .request(request), .write(write), .address(address), .write_data(write_data),
        .done(done), .refused(refused), .read_data(read_data),
        .commit(commit),
        .load_offsets(commit), .load_gains(committing[CENTRED]),
        .load_filters(committing[WINDOWED]),
        .offsets(offsets), .gains(gains), .filters(filters)
    );

    // ---- Offset and gain, then a filter for each lane

    wire [LANES*U_BITS-1:0]  newest;  // the u of one beat, the latest sample lowest
    reg  [WINDOW*U_BITS-1:0] window;  // in the same order
    wire [32*LANES-1:0]      y;

    genvar lane;
    generate
        for (lane = 0; lane < LANES; lane = lane + 1) begin : lanes
            localparam CHANNEL = lane % CHANNELS;
            localparam CENTRE  = (AHEAD + 1) * LANES - 1 - lane;  // where u[n] is in the window

            wire signed [BITS-1:0]        code   = s_axis_tdata[16*lane +: BITS];
            wire signed [OFFSET_BITS-1:0] x      = {code, {DATA_FRACTION_BITS{1'b0}}};
            wire signed [OFFSET_BITS-1:0] offset = offsets[CHANNEL*OFFSET_BITS +: OFFSET_BITS];
            wire signed [WIDTH-1:0]       gain   = gains[CHANNEL*WIDTH +: WIDTH];

            reg signed [CENTRED_BITS-1:0]       centred;
            reg signed [CENTRED_BITS+WIDTH-1:0] scaled;

            always @(posedge clk) begin
                centred <= x - offset;
                scaled  <= centred * gain;
            end

            // To add a half and shift is to shift and add the last bit that fell off.
            assign newest[(LANES-1-lane)*U_BITS +: U_BITS] =
                scaled[FRACTION_BITS +: U_BITS] + {{(U_BITS-1){1'b0}}, scaled[FRACTION_BITS-1]};
            wire unused_bits = &{scaled, s_axis_tdata[16*lane +: 16]};

            // Tap k meets a sample of channel (CHANNEL + REACH - k) mod CHANNELS.
            tiadc_filter #(
                .TAPS(TAPS), .WIDTH(WIDTH), .FRACTION_BITS(FRACTION_BITS), .U_BITS(U_BITS),
                .LEVELS(LEVELS),
                .FIRST_TAP(SINGLE_FILTER != 0 ? (CHANNEL + REACH + 1) % 2 : 0),
                .TAP_STEP(SINGLE_FILTER != 0 ? 2 : 1),
                .ADD_CENTRE(SINGLE_FILTER != 0 && CHANNEL == 0)
            ) filter (
                .clk(clk),
                .samples(window[(CENTRE-REACH)*U_BITS +: TAPS*U_BITS]),
                .taps(filters[CHANNEL*TAPS*WIDTH +: TAPS*WIDTH]),
                .y(y[32*lane +: 32])
            );
        end
    endgenerate

    wire [(WINDOW+LANES)*U_BITS-1:0] shifted = {window, newest};
    wire unused_oldest = &shifted[WINDOW*U_BITS +: LANES*U_BITS];

    always @(posedge clk) begin
        if (holds_x[SCALED]) window <= shifted[WINDOW*U_BITS-1:0];
        if (late_rst) window <= 0;
    end

    // ---- The output

    tiadc_queue #(.WIDTH(32 * LANES), .DELAY(FILTERED)) queue (
        .clk(clk), .rst(rst),
        .has_room(s_axis_tready), .reserve(fruitful),
        .in_data(y), .in_valid(makes_y[FILTERED]),
        .out_data(m_axis_tdata), .out_valid(m_axis_tvalid), .out_ready(m_axis_tready)
    );
endmodule
