// A serial port: 8 data bits, no parity, 1 stop bit.
module tiadc_uart #(
    parameter CLOCKS_A_BIT = 1000
) (
    input  wire       clk,
    input  wire       rst,

    input  wire       rx,
    output reg  [7:0] received,
    output reg        has_received,  // for one clock

    output wire       tx,
    input  wire [7:0] to_send,
    input  wire       send,
    output wire       can_send       // the byte is taken when both are high
);
    localparam TIMER_BITS = $clog2(CLOCKS_A_BIT + 1);
    localparam WHOLE_BIT  = CLOCKS_A_BIT - 1;
    localparam HALF_BIT   = CLOCKS_A_BIT / 2 - 1;
    localparam [3:0] FRAME = 10;  // bits, with start and stop

    // ---- Receiving: each bit is sampled in its middle

    (* ASYNC_REG = "TRUE" *) reg [1:0] synchronised;
    reg [TIMER_BITS-1:0] rx_timer;
    reg [3:0]            rx_left;
    wire                 level = synchronised[1];

    always @(posedge clk) begin
        synchronised <= {synchronised[0], rx};
        has_received <= 1'b0;
        if (rx_left == 0) begin
            if (!level) begin
                rx_left  <= FRAME;
                rx_timer <= HALF_BIT[TIMER_BITS-1:0];
            end
        end else if (rx_timer != 0) begin
            rx_timer <= rx_timer - 1'b1;
        end else begin
            rx_timer <= WHOLE_BIT[TIMER_BITS-1:0];
            rx_left  <= rx_left == FRAME && level ? 4'd0 : rx_left - 1'b1;  // a glitch is no start
            if (rx_left == 1) has_received <= level;
            else received <= {level, received[7:1]};
        end
        if (rst) begin
            synchronised <= 2'b11;
            rx_left      <= 0;
        end
    end

    // ---- Sending

    reg [TIMER_BITS-1:0] tx_timer;
    reg [3:0]            tx_left;
    reg [8:0]            frame;

    assign tx       = frame[0];
    assign can_send = tx_left == 0;

    always @(posedge clk) begin
        if (can_send) begin
            if (send) begin
                frame    <= {to_send, 1'b0};
                tx_left  <= FRAME;
                tx_timer <= WHOLE_BIT[TIMER_BITS-1:0];
            end
        end else if (tx_timer != 0) begin
            tx_timer <= tx_timer - 1'b1;
        end else begin
            frame    <= {1'b1, frame[8:1]};
            tx_left  <= tx_left - 1'b1;
            tx_timer <= WHOLE_BIT[TIMER_BITS-1:0];
        end
        if (rst) begin
            frame   <= ~9'd0;
            tx_left <= 0;
        end
    end
endmodule
