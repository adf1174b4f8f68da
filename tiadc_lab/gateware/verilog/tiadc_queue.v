// A queue at the end of a pipeline that cannot wait. A place is reserved as each beat enters the
// pipeline, and the beat comes DELAY clocks later. It leaves two clocks after that at the soonest.
module tiadc_queue #(
    parameter WIDTH = 32,
    parameter DELAY = 4
) (
    input  wire             clk,
    input  wire             rst,

    output reg              has_room,
    input  wire             reserve,

    input  wire [WIDTH-1:0] in_data,
    input  wire             in_valid,

    output reg  [WIDTH-1:0] out_data,
    output reg              out_valid,
    input  wire             out_ready
);
    // At full rate, DELAY + 1 places are taken. One more is kept free because has_room is a clock
    // late, and one so that a full queue differs from an empty one.
    localparam PLACE_BITS = $clog2(DELAY + 4);
    localparam [PLACE_BITS-1:0] NEARLY_FULL = {{(PLACE_BITS-1){1'b1}}, 1'b0};

    reg [WIDTH-1:0]      memory [0:(1<<PLACE_BITS)-1];
    reg [PLACE_BITS-1:0] reserved, written, read;

    wire [PLACE_BITS-1:0] taken   = reserved - read;
    wire                  waiting = written != read;

    always @(posedge clk) begin
        has_room <= taken < NEARLY_FULL;
        if (reserve) reserved <= reserved + 1'b1;

        if (in_valid) begin
            memory[written] <= in_data;
            written         <= written + 1'b1;
        end

        if (out_ready || !out_valid) begin
            out_data  <= memory[read];
            out_valid <= waiting;
            if (waiting) read <= read + 1'b1;
        end

        if (rst) begin
            has_room  <= 1'b0;
            out_valid <= 1'b0;
            reserved  <= 0;
            written   <= 0;
            read      <= 0;
        end
    end
endmodule
