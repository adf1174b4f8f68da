// The capture memory, and the registers that describe the board. It only watches the streams.
module tiadc_recorder #(
    parameter        LANES         = 2,
    parameter        BITS          = 12,
    parameter        TAPS          = 3,
    parameter        DEPTH         = 1024,
    parameter [63:0] RATE_HZ       = 0,
    parameter [31:0] SERIAL_NUMBER = 0
) (
    input  wire                clk,
    input  wire                rst,

    input  wire [16*LANES-1:0] raw,
    input  wire                raw_moves,
    input  wire [32*LANES-1:0] corrected,
    input  wire                corrected_moves,

    // The register bus, which tiadc_axil_port describes
    input  wire                request,
    input  wire                write,
    input  wire [23:0]         address,
    input  wire [31:0]         write_data,
    output reg                 done,
    output reg                 refused,
    output reg  [31:0]         read_data
);
    localparam ROWS      = (DEPTH + LANES - 1) / LANES;  // a row holds one beat
    localparam ROW_BITS  = $clog2(ROWS);
    localparam LANE_BITS = $clog2(LANES);

    // A capture starts after these beats, so that it owes nothing to older samples or words.
    localparam MOST_QUEUED = 32;
    localparam SETTLING    = MOST_QUEUED + (TAPS + LANES - 1) / LANES + 1;
    localparam WAIT_BITS   = $clog2(SETTLING + 1);

    generate
        if (ROWS < 2 || ROW_BITS + LANE_BITS > 21) begin : bad_depth
            DEPTH_must_be_2_beats_or_more_and_fit_the_address_space stop ();
        end
    endgenerate

    // ---- Recording

    reg [1:0]           source;
    reg [ROW_BITS-1:0]  row, last_row;
    reg [WAIT_BITS-1:0] unsettled;
    reg [BITS-1:0]      ramp;  // its value in lane 0
    reg                 start, capturing;

    reg [32*LANES-1:0] memory [0:ROWS-1];
    reg [32*LANES-1:0] beat;
    reg [ROW_BITS-1:0] beat_row;
    reg                store;

    function [31:0] extended(input [BITS-1:0] code);
        extended = {{(32-BITS){code[BITS-1]}}, code};
    endfunction

    wire moves = source == `TIADC_SOURCE_CORRECTED ? corrected_moves : raw_moves;
    wire unused_bits = &raw;
    integer k;

    always @(posedge clk) begin
        store <= 1'b0;
        if (capturing && moves) begin
            if (unsettled != 0) begin
                unsettled <= unsettled - 1'b1;
            end else begin
                for (k = 0; k < LANES; k = k + 1)
                    case (source)
                        `TIADC_SOURCE_RAW:  beat[32*k +: 32] <= extended(raw[16*k +: BITS]);
                        `TIADC_SOURCE_RAMP: beat[32*k +: 32] <= extended(ramp + k[BITS-1:0]);
                        default:            beat[32*k +: 32] <= corrected[32*k +: 32];
                    endcase
                store     <= 1'b1;
                beat_row  <= row;
                row       <= row + 1'b1;
                ramp      <= ramp + LANES[BITS-1:0];
                capturing <= row != last_row;
            end
        end
        if (store) memory[beat_row] <= beat;

        if (start) begin
            capturing <= 1'b1;
            source    <= write_data[1:0];
            unsettled <= SETTLING[WAIT_BITS-1:0];
            row       <= 0;
            ramp      <= 1 << (BITS - 1);
        end
        if (rst) capturing <= 1'b0;
    end

    // ---- An access, in steps of one clock

    wire [ROW_BITS-1:0]  read_row  = address[2+LANE_BITS +: ROW_BITS];
    wire [LANE_BITS-1:0] read_lane = address[2 +: LANE_BITS];

    reg                fetched, picking;
    reg                recorded;  // a capture has been asked for since reset
    reg [32*LANES-1:0] fetched_row, held_row;
    integer j;

    wire is_length = address == `TIADC_REG_CAPTURE_ROWS && write_data != 0 && write_data <= ROWS;
    wire is_start  = address == `TIADC_REG_CAPTURE && write_data <= `TIADC_SOURCE_RAMP;

    always @(posedge clk) begin
        fetched <= request;
        start   <= request && write && is_start;
        if (request) begin
            fetched_row <= memory[read_row];
            refused     <= write && !is_length && !is_start;
            if (write && is_length) last_row <= write_data[ROW_BITS-1:0] - 1'b1;
        end
        if (start) recorded <= 1'b1;

        picking <= fetched;
        if (fetched) held_row <= fetched_row;

        done <= picking;
        if (picking) begin
            case (address)
                `TIADC_REG_DEPTH:         read_data <= ROWS * LANES;
                `TIADC_REG_RATE_LOW:      read_data <= RATE_HZ[31:0];
                `TIADC_REG_RATE_HIGH:     read_data <= RATE_HZ[63:32];
                `TIADC_REG_SERIAL_NUMBER: read_data <= SERIAL_NUMBER;
                `TIADC_REG_CAPTURED:      read_data <= {31'd0, recorded && !capturing};
                default:                  read_data <= 0;
            endcase
            if (address >= `TIADC_REG_SAMPLES)
                for (j = 0; j < LANES; j = j + 1)
                    if (read_lane == j[LANE_BITS-1:0]) read_data <= held_row[32*j +: 32];
        end

        if (rst) begin
            {fetched, picking, done, start, recorded} <= 0;
            last_row <= ROWS[ROW_BITS-1:0] - 1'b1;
        end
    end
endmodule
