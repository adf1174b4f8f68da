// The register bus, driven by bytes from a serial port.
//
// A request is a line of 20 hex digits, "S AAAAAA VVVVVVVV T CCCC", and LF. Other characters are
// skipped. With S = 0 it writes V at address A. With S from 1 to 4 it reads V words from A on, and
// sends the low S bytes of each, lowest first. T is any digit: it makes one request differ from the
// last. C is the CRC-16 of the other 16 digits (polynomial 0x1021, starting from 0xFFFF).
//
// The reply ends with a byte that is 1 if the write was refused and 0 otherwise, and with a CRC,
// high byte first. That starts from C, so that it fits no other request.
//
// A request that is damaged, or that ends while a reply is being made, is ignored.
module tiadc_bridge (
    input  wire        clk,
    input  wire        rst,

    input  wire [7:0]  received,
    input  wire        has_received,
    output reg  [7:0]  to_send,
    output reg         send,
    input  wire        can_send,

    // The register bus, which tiadc_axil_port describes
    output reg         request,
    output wire        write,
    output reg  [23:0] address,
    output reg  [31:0] write_data,
    input  wire        done,
    input  wire        refused,
    input  wire [31:0] read_data
);
    localparam [7:0]  LF = 8'h0A;
    localparam [4:0]  DIGITS = 20;
    localparam [15:0] CRC_START = 16'hFFFF;

    // Four more bits of the CRC: the polynomial is x^16 + x^12 + x^5 + 1.
    function [15:0] crc_with(input [15:0] crc, input [3:0] digit);
        reg [3:0] top;
        begin
            top      = crc[15:12] ^ digit;
            crc_with = {crc[11:0], 4'd0} ^ {top, 3'd0, top, 1'b0, top};
        end
    endfunction

    // ---- Gathering a line. The next may arrive while this one is answered.

    wire       is_number = received >= "0" && received <= "9";
    wire       is_letter = (received | 8'h20) >= "a" && (received | 8'h20) <= "f";
    wire [3:0] digit     = is_number ? received[3:0] : received[3:0] + 4'd9;

    reg [4*DIGITS-1:0] line;
    reg [4:0]          length;  // it stops at one too many
    reg [15:0]         line_crc;
    reg                line_ends;

    wire [3:0]  line_size, unused_tag;
    wire [23:0] line_address;
    wire [31:0] line_value;
    wire [15:0] line_check;
    assign {line_size, line_address, line_value, unused_tag, line_check} = line;

    always @(posedge clk) begin
        line_ends <= 1'b0;
        if (has_received) begin
            if (received == LF) begin
                // Followed by its own CRC, a message has a CRC of zero.
                line_ends <= length == DIGITS && line_crc == 0 && line_size <= 4;
                length    <= 0;
                line_crc  <= CRC_START;
            end else if (is_number || is_letter) begin
                line     <= {line[4*DIGITS-5:0], digit};
                line_crc <= crc_with(line_crc, digit);
                if (length <= DIGITS) length <= length + 1'b1;
            end
        end
        if (rst) begin
            length   <= 0;
            line_crc <= CRC_START;
        end
    end

    // ---- Answering it

    localparam [2:0] IDLE = 0, NEXT = 1, WAIT = 2, DATA = 3, STATUS = 4, CRC_HIGH = 5, CRC_LOW = 6;

    reg [2:0]  state, size, bytes_left;
    reg [21:0] words_left;  // enough for the whole address space
    reg [31:0] word;
    reg [15:0] crc;
    reg        failed;

    assign write = size == 0;

    task reply(input [7:0] data);
        begin
            to_send <= data;
            send    <= 1'b1;
            crc     <= crc_with(crc_with(crc, data[7:4]), data[3:0]);
        end
    endtask

    always @(posedge clk) begin
        request <= 1'b0;
        if (can_send) send <= 1'b0;

        case (state)
            IDLE: if (line_ends) begin
                size       <= line_size[2:0];
                address    <= {line_address[23:2], 2'b00};
                write_data <= line_value;
                words_left <= line_size == 0 ? 22'd1 : line_value[21:0];
                crc        <= line_check;
                failed     <= 1'b0;
                state      <= NEXT;
            end
            NEXT: begin
                request    <= words_left != 0;
                state      <= words_left != 0 ? WAIT : STATUS;
                words_left <= words_left - 1'b1;
            end
            WAIT: if (done) begin
                word       <= read_data;
                failed     <= refused;
                bytes_left <= size;
                address    <= address + 24'd4;
                state      <= write ? STATUS : DATA;
            end
            DATA: if (!send) begin
                reply(word[7:0]);
                word       <= word >> 8;
                bytes_left <= bytes_left - 1'b1;
                if (bytes_left == 1) state <= NEXT;
            end
            STATUS: if (!send) begin
                reply({7'd0, failed});
                state <= CRC_HIGH;
            end
            // A CRC that takes in its own high byte moves up by a byte.
            CRC_HIGH, CRC_LOW: if (!send) begin
                reply(crc[15:8]);
                state <= state == CRC_HIGH ? CRC_LOW : IDLE;
            end
            default: state <= IDLE;
        endcase

        if (rst) begin
            state <= IDLE;
            {request, send} <= 0;
        end
    end

    wire unused_bits = &line_address[1:0];
endmodule
