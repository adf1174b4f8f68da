// tiadc_board for the simulated bench. Its pins are worked by commands on standard input.
//
// A command is a kind and a count, and then so many items, all in hex. After each, one line goes
// out: the bytes that the board sent, the beats that its capture is waiting for, and their source.
module tiadc_harness;
    localparam STDIN = 32'h8000_0000, STDOUT = 32'h8000_0001;
    localparam RESET = 0, BYTES = 1, BEATS = 2;
    localparam CLOCKS_A_BIT = 2;   // the least that the port can work with
    localparam SILENCE      = 64;  // clocks without a start bit: the reply is over

    reg                        clk = 0, rst = 1, rx = 1, valid = 0;
    reg  [16*`TIADC_LANES-1:0] beat = 0, item;
    wire                       tx;

    tiadc_board #(.CLOCK_HZ(CLOCKS_A_BIT), .BAUD_RATE(1)) board (
        .clk(clk), .rst(rst), .uart_rx(rx), .uart_tx(tx),
        .s_axis_tdata(beat), .s_axis_tvalid(valid), .m_axis_tready(1'b1),
        .s_axil_awvalid(1'b0), .s_axil_wvalid(1'b0), .s_axil_arvalid(1'b0)
    );

    task run(input integer clocks);
        repeat (clocks) begin
            #1 clk = 1;
            #1 clk = 0;
        end
    endtask

    task send(input [7:0] data);
        reg [9:0] frame;
        begin
            frame = {1'b1, data, 1'b0};
            repeat (10) begin
                {frame, rx} = {1'b1, frame};
                run(CLOCKS_A_BIT);
            end
        end
    endtask

    task listen;
        integer   quiet;
        reg [7:0] data;
        for (quiet = 0; quiet < SILENCE; quiet = quiet + 1) begin
            run(1);
            if (!tx) begin
                repeat (8) begin
                    run(CLOCKS_A_BIT);
                    data = {tx, data[7:1]};
                end
                run(CLOCKS_A_BIT);
                $write("%h", data);
                quiet = 0;
            end
        end
    endtask

    integer kind, count, found;

    initial begin
        while ($fscanf(STDIN, "%h %h", kind, count) == 2) begin
            rst = kind == RESET;
            repeat (count) begin
                found = $fscanf(STDIN, "%h", item);
                if (kind == BYTES) begin
                    send(item[7:0]);
                end else begin
                    {valid, beat} = {kind == BEATS, item};
                    run(1);
                end
            end
            {rst, valid} = 0;
            listen;
            $display(",%0d,%0d",
                board.recorder.capturing ? board.recorder.SETTLING + board.recorder.last_row + 1 : 0,
                board.recorder.capturing ? board.recorder.source : 0);
            $fflush(STDOUT);
        end
        $finish;
    end
endmodule
