// tiadc_corrector with all that tiadc-lab needs to calibrate it: a capture memory, and two ways to
// the registers. Use the serial port or AXI4-Lite, and tie the other off.
module tiadc_board #(
    // As for tiadc_corrector
    parameter        CHANNELS           = `TIADC_CHANNELS,
    parameter        LANES              = `TIADC_LANES,
    parameter        BITS               = `TIADC_BITS,
    parameter        TAPS               = `TIADC_TAPS,
    parameter        WIDTH              = `TIADC_WIDTH,
    parameter        FRACTION_BITS      = `TIADC_FRACTION_BITS,
    parameter        DATA_FRACTION_BITS = `TIADC_DATA_FRACTION_BITS,
    parameter        SINGLE_FILTER      = `TIADC_SINGLE_FILTER,

    parameter        DEPTH              = `TIADC_DEPTH,          // samples in the capture memory
    parameter [31:0] SERIAL_NUMBER      = 0,                     // tells your boards apart
    parameter [63:0] RATE_HZ            = `TIADC_RATE_HZ,        // samples a second; 0 if unknown
    // The rate of clk. The default is a beat in every clock, unless that is unknown or very slow.
    parameter [63:0] CLOCK_HZ           = RATE_HZ >= 64'd3_000_000 * LANES
                                          ? RATE_HZ / (64'd1 * LANES) : 64'd100_000_000,
    parameter [63:0] BAUD_RATE          = `TIADC_BAUD_RATE
) (
    input  wire                clk,
    input  wire                rst,  // synchronous

    input  wire                uart_rx,  // tie it high if it is not used
    output wire                uart_tx,

    // As for tiadc_corrector. If nothing takes the output, tie m_axis_tready high.
    input  wire [16*LANES-1:0] s_axis_tdata,
    input  wire                s_axis_tvalid,
    output wire                s_axis_tready,
    output wire [32*LANES-1:0] m_axis_tdata,
    output wire                m_axis_tvalid,
    input  wire                m_axis_tready,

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
    localparam [63:0] CLOCKS_A_BIT = (CLOCK_HZ + BAUD_RATE / 2) / BAUD_RATE;
    localparam [63:0] NEEDED_HZ    = CLOCKS_A_BIT * BAUD_RATE;

    // ---- The two ways in

    wire        axi_request, axi_write, serial_request, serial_write;
    wire [23:0] axi_address, serial_address;
    wire [31:0] axi_data, serial_data;
    reg         axi_done, serial_done, refused;
    reg  [31:0] read_data;

    tiadc_axil_port port (
        .clk(clk), .rst(rst),
        .awaddr(s_axil_awaddr), .awvalid(s_axil_awvalid), .awready(s_axil_awready),
        .wdata(s_axil_wdata), .wstrb(s_axil_wstrb), .wvalid(s_axil_wvalid), .wready(s_axil_wready),
        .bresp(s_axil_bresp), .bvalid(s_axil_bvalid), .bready(s_axil_bready),
        .araddr(s_axil_araddr), .arvalid(s_axil_arvalid), .arready(s_axil_arready),
        .rdata(s_axil_rdata), .rresp(s_axil_rresp), .rvalid(s_axil_rvalid), .rready(s_axil_rready),
        .request(axi_request), .write(axi_write), .address(axi_address), .write_data(axi_data),
        .done(axi_done), .refused(refused), .read_data(read_data)
    );

    wire [7:0] received, to_send;
    wire       has_received, send, can_send;

    // A port that is over 2 % off its rate loses bytes.
    generate
        if (BAUD_RATE == 0 || CLOCKS_A_BIT < 2
            || 50 * NEEDED_HZ > 51 * CLOCK_HZ || 50 * NEEDED_HZ < 49 * CLOCK_HZ) begin : bad_clock
            set_CLOCK_HZ_and_a_BAUD_RATE_that_it_can_make stop ();
        end
    endgenerate

    tiadc_uart #(.CLOCKS_A_BIT(CLOCKS_A_BIT[31:0])) uart (
        .clk(clk), .rst(rst),
        .rx(uart_rx), .received(received), .has_received(has_received),
        .tx(uart_tx), .to_send(to_send), .send(send), .can_send(can_send)
    );

    tiadc_bridge bridge (
        .clk(clk), .rst(rst),
        .received(received), .has_received(has_received),
        .to_send(to_send), .send(send), .can_send(can_send),
        .request(serial_request), .write(serial_write), .address(serial_address),
        .write_data(serial_data), .done(serial_done), .refused(refused), .read_data(read_data)
    );

    // ---- One access at a time goes to the recorder, or over AXI4-Lite to the corrector

    reg        axi_waits, serial_waits, busy, for_axi, chosen, write;
    reg [23:0] address;
    reg [31:0] write_data;
    reg        to_recorder, awvalid, wvalid, arvalid;

    wire        awready, wready, bvalid, arready, rvalid, recorder_done, recorder_refused;
    wire [1:0]  bresp, unused_rresp;
    wire [31:0] rdata, recorder_data;

    wire is_recorders = address >= `TIADC_REG_SAMPLES
                     || address >= `TIADC_REG_DEPTH && address < `TIADC_REG_WORDS;

    always @(posedge clk) begin
        {chosen, to_recorder, axi_done, serial_done} <= 0;
        if (axi_request) axi_waits <= 1'b1;
        if (serial_request) serial_waits <= 1'b1;

        if (!busy && (axi_waits || serial_waits)) begin
            {busy, chosen} <= 2'b11;
            for_axi        <= axi_waits;
            write          <= axi_waits ? axi_write : serial_write;
            address        <= axi_waits ? axi_address : serial_address;
            write_data     <= axi_waits ? axi_data : serial_data;
            if (axi_waits) axi_waits <= 1'b0;
            else serial_waits <= 1'b0;
        end

        if (awready) awvalid <= 1'b0;
        if (wready) wvalid <= 1'b0;
        if (arready) arvalid <= 1'b0;
        if (chosen) begin
            if (is_recorders) to_recorder <= 1'b1;
            else if (write) {awvalid, wvalid} <= 2'b11;
            else arvalid <= 1'b1;
        end

        if (recorder_done || bvalid || rvalid) begin
            busy        <= 1'b0;
            axi_done    <= for_axi;
            serial_done <= !for_axi;
            refused     <= recorder_done ? recorder_refused : bvalid && bresp != 0;
            read_data   <= recorder_done ? recorder_data : rdata;
        end

        if (rst) begin
            {axi_waits, serial_waits, busy, chosen, axi_done, serial_done} <= 0;
            {to_recorder, awvalid, wvalid, arvalid} <= 0;
        end
    end

    tiadc_corrector #(
        .CHANNELS(CHANNELS), .LANES(LANES), .BITS(BITS), .TAPS(TAPS), .WIDTH(WIDTH),
        .FRACTION_BITS(FRACTION_BITS), .DATA_FRACTION_BITS(DATA_FRACTION_BITS),
        .SINGLE_FILTER(SINGLE_FILTER)
    ) corrector (
        .clk(clk), .rst(rst),
        .s_axis_tdata(s_axis_tdata), .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready),
        .m_axis_tdata(m_axis_tdata), .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready),
        .s_axil_awaddr(address), .s_axil_awvalid(awvalid), .s_axil_awready(awready),
        .s_axil_wdata(write_data), .s_axil_wstrb(4'hF),
        .s_axil_wvalid(wvalid), .s_axil_wready(wready),
        .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(1'b1),
        .s_axil_araddr(address), .s_axil_arvalid(arvalid), .s_axil_arready(arready),
        .s_axil_rdata(rdata), .s_axil_rresp(unused_rresp),
        .s_axil_rvalid(rvalid), .s_axil_rready(1'b1)
    );

    tiadc_recorder #(
        .LANES(LANES), .BITS(BITS), .TAPS(TAPS), .DEPTH(DEPTH),
        .RATE_HZ(RATE_HZ), .SERIAL_NUMBER(SERIAL_NUMBER)
    ) recorder (
        .clk(clk), .rst(rst),
        .raw(s_axis_tdata), .raw_moves(s_axis_tvalid && s_axis_tready),
        .corrected(m_axis_tdata), .corrected_moves(m_axis_tvalid && m_axis_tready),
        .request(to_recorder), .write(write), .address(address), .write_data(write_data),
        .done(recorder_done), .refused(recorder_refused), .read_data(recorder_data)
    );
endmodule
