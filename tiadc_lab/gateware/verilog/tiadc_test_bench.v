// Checks tiadc_corrector, as exported, against the bit-true model of tiadc-lab. Both streams stall
// at random. It prints PASS or FAIL.
module tiadc_test_bench;
    localparam LANES    = `TIADC_BENCH_LANES;
    localparam SAMPLES  = `TIADC_BENCH_SAMPLES;
    localparam PATIENCE = 1000;  // clocks without any output

    reg [47:0] vectors [0:SAMPLES-1];  // {x[n], y[n]}; past the last, x is zero

    reg                 clk = 0, rst = 1, in_valid = 0, out_ready = 0;
    reg  [16*LANES-1:0] in_data = 0;
    wire [32*LANES-1:0] out_data;
    wire                in_ready, out_valid;

    tiadc_corrector core (
        .clk(clk), .rst(rst),
        .s_axis_tdata(in_data), .s_axis_tvalid(in_valid), .s_axis_tready(in_ready),
        .m_axis_tdata(out_data), .m_axis_tvalid(out_valid), .m_axis_tready(out_ready),
        .s_axil_awaddr(24'd0), .s_axil_awvalid(1'b0), .s_axil_awready(),
        .s_axil_wdata(32'd0), .s_axil_wstrb(4'd0), .s_axil_wvalid(1'b0), .s_axil_wready(),
        .s_axil_bresp(), .s_axil_bvalid(), .s_axil_bready(1'b0),
        .s_axil_araddr(24'd0), .s_axil_arvalid(1'b0), .s_axil_arready(),
        .s_axil_rdata(), .s_axil_rresp(), .s_axil_rvalid(), .s_axil_rready(1'b0)
    );

    always #5 clk = !clk;

    integer sent = 0, checked = 0, wrong = 0, idle = 0, k;

    always @(posedge clk) begin
        rst       <= 1'b0;
        out_ready <= ($random & 3) != 0;

        if (in_valid && in_ready) in_valid <= 1'b0;
        if (!rst && (!in_valid || in_ready) && ($random & 3) != 0) begin
            for (k = 0; k < LANES; k = k + 1)
                in_data[16*k +: 16] <= sent + k < SAMPLES ? vectors[sent+k][47:32] : 16'd0;
            in_valid <= 1'b1;
            sent = sent + LANES;
        end

        idle = idle + 1;
        if (out_valid && out_ready) begin
            idle = 0;
            for (k = 0; k < LANES && checked < SAMPLES; k = k + 1) begin
                if (out_data[32*k +: 32] !== vectors[checked][31:0]) begin
                    if (wrong == 0)
                        $display("y[%0d] is %0d, and should be %0d", checked,
                                 $signed(out_data[32*k +: 32]), $signed(vectors[checked][31:0]));
                    wrong = wrong + 1;
                end
                checked = checked + 1;
            end
        end

        if (checked == SAMPLES && wrong == 0) begin
            $display("PASS: all %0d samples are bit-true", SAMPLES);
            $finish;
        end else if (checked == SAMPLES || idle > PATIENCE) begin
            $display("FAIL: of %0d samples, %0d came out and %0d are wrong", SAMPLES, checked, wrong);
            $fatal;
        end
    end

    initial begin
        `TIADC_BENCH_VECTORS
    end
endmodule
