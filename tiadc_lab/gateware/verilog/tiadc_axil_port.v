// An AXI4-Lite slave in front of the register bus.
//
// That bus carries one access at a time. `request` is high for one clock, and `write`, `address`
// and `write_data` then hold until `done`, which is high for one clock. `refused` and `read_data`
// come with `done`.
//
// A write that is refused, or that lacks any of its four bytes, changes nothing and gets SLVERR.
module tiadc_axil_port (
    input  wire        clk,
    input  wire        rst,

    input  wire [23:0] awaddr,
    input  wire        awvalid,
    output reg         awready,
    input  wire [31:0] wdata,
    input  wire [3:0]  wstrb,
    input  wire        wvalid,
    output wire        wready,
    output reg  [1:0]  bresp,
    output reg         bvalid,
    input  wire        bready,
    input  wire [23:0] araddr,
    input  wire        arvalid,
    output reg         arready,
    output reg  [31:0] rdata,
    output wire [1:0]  rresp,
    output reg         rvalid,
    input  wire        rready,

    output reg         request,
    output reg         write,
    output reg  [23:0] address,
    output reg  [31:0] write_data,
    input  wire        done,
    input  wire        refused,
    input  wire [31:0] read_data
);
    localparam [1:0]  OKAY = 2'b00, SLVERR = 2'b10;
    localparam [23:0] WHOLE_WORDS = ~24'd3;

    reg busy;

    assign wready = awready;  // address and data are taken together
    assign rresp  = OKAY;

    always @(posedge clk) begin
        {awready, arready, request} <= 0;

        // Reads and writes take turns when both wait.
        if (!busy) begin
            if (awvalid && wvalid && !(arvalid && write)) {busy, awready} <= 2'b11;
            else if (arvalid) {busy, arready} <= 2'b11;
        end

        if (awready) begin
            write      <= 1'b1;
            address    <= awaddr & WHOLE_WORDS;
            write_data <= wdata;
            request    <= &wstrb;
            bvalid     <= !(&wstrb);
            bresp      <= SLVERR;
        end
        if (arready) begin
            write   <= 1'b0;
            address <= araddr & WHOLE_WORDS;
            request <= 1'b1;
        end

        if (done) begin
            bvalid <= write;
            bresp  <= refused ? SLVERR : OKAY;
            rvalid <= !write;
            rdata  <= read_data;
        end
        if (bvalid && bready || rvalid && rready) {busy, bvalid, rvalid} <= 0;

        if (rst) {busy, awready, arready, bvalid, rvalid, request, write} <= 0;
    end
endmodule
